import { defineTests } from 'crisol';

export default defineTests({
  'an order that has not shipped keeps a null date, and is labelled N/A': {
    table: 'silver.orders',
    given: {
      'bronze.orders': [
        { order_id: 1, order_status: 4, shipped_date: '2016-01-03' },
        { order_id: 2, order_status: 1 },
      ],
    },
    expect: [
      {
        order_status_desc: 'Completado',
        shipped_date: '2016-01-03',
        shipped_date_label: '2016-01-03',
      },
      { order_status_desc: 'Pendiente', shipped_date: null, shipped_date_label: 'N/A' },
    ],
  },

  'names are trimmed and in upper case, and a missing phone is N/A': {
    table: 'silver.customers',
    given: {
      'bronze.customers': [
        { customer_id: 1, first_name: ' First ', last_name: 'last', email: 'a@example.com' },
      ],
    },
    expect: [{ full_name: 'FIRST LAST', phone: 'N/A', email: 'a@example.com' }],
  },

  'orders are counted once however many lines they have, and prices are not rounded': {
    table: 'gold.customer_analysis',
    given: {
      'bronze.customers': [{ customer_id: 1 }, { customer_id: 2 }],
      'bronze.orders': [{ order_id: 10, customer_id: 1, order_status: 3 }],
      'bronze.order_items': [
        { order_id: 10, item_id: 1, quantity: 2, list_price: 1799.99, discount: 0.07 },
        { order_id: 10, item_id: 2, quantity: 1, list_price: 100, discount: 0 },
      ],
    },
    expect: [{ customer_id: 1, order_count: 1, line_count: 2, total_spent: 3447.9814 }],
  },
});
