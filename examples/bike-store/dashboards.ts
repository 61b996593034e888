import type { Dashboards } from 'crisol';

const dollars = { currency: 'USD' };

export const dashboards: Dashboards = {
  Sales: {
    description: 'Stores, products and customers, over orders of every status.',
    data: 'gold.customer_analysis',
    labels: {
      store_name: 'Store',
      product_name: 'Product',
      product_id: 'No.',
      full_name: 'Customer',
      customer_id: 'No.',
    },
    measures: {
      sales: { sum: 'total_sales', format: dollars },
      units: { sum: 'total_quantity_sold', label: 'Units sold' },
      orders: { sum: 'order_count' },
      customers: { count: true },
      spend: { sum: 'total_spent', format: dollars },
    },
    widgets: [
      { card: 'sales', data: 'gold.sales_by_store' },
      { card: 'units', data: 'gold.top_products' },
      { card: 'orders' },
      { card: 'customers' },
      { bar: 'sales', by: 'store_name', data: 'gold.sales_by_store', width: 'full' },
      // Some products share a name, so the number is part of the group.
      {
        bar: 'units',
        by: ['product_name', 'product_id'],
        top: 10,
        data: 'gold.top_products',
        title: 'Top 10 products by units',
      },
      {
        scatter: ['orders', 'spend'],
        by: ['full_name', 'customer_id'],
        title: 'Orders against spend, per customer',
      },
    ],
  },
};
