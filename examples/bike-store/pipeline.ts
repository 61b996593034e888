import { definePipeline } from 'crisol';
import { dashboards } from './dashboards.ts';

const id = { type: 'integer', required: true } as const;
const integer = { type: 'integer' } as const;
const text = { type: 'text' } as const;
const date = { type: 'date' } as const;
const price = { type: 'decimal(10,2)' } as const;
const contact = { phone: text, email: text };
const address = { street: text, city: text, state: text, zip_code: text };

// Each file is a whole table, so a newer one replaces the older.
const fullExport = { mode: 'snapshot' as const, nulls: ['NULL', 'null'] };

export default definePipeline({
  name: 'bike-store',
  description: 'Nine related exports of a bicycle retailer become three reports.',

  sources: {
    brands: { ...fullExport, match: 'brands.csv', columns: { brand_id: id, brand_name: text } },
    categories: {
      ...fullExport,
      match: 'categories.csv',
      columns: { category_id: id, category_name: text },
    },
    products: {
      ...fullExport,
      match: 'products.csv',
      columns: {
        product_id: id,
        product_name: text,
        brand_id: integer,
        category_id: integer,
        model_year: integer,
        list_price: price,
      },
    },
    customers: {
      ...fullExport,
      match: ['customers.csv', 'customer.csv'],
      columns: { customer_id: id, first_name: text, last_name: text, ...contact, ...address },
    },
    stores: {
      ...fullExport,
      match: 'stores.csv',
      columns: { store_id: id, store_name: text, ...contact, ...address },
    },
    staffs: {
      ...fullExport,
      match: 'staffs.csv',
      columns: {
        staff_id: id,
        first_name: text,
        last_name: text,
        ...contact,
        active: { type: 'boolean' },
        store_id: integer,
        manager_id: integer,
      },
    },
    stocks: {
      ...fullExport,
      match: 'stocks.csv',
      columns: { store_id: id, product_id: id, quantity: integer },
    },
    orders: {
      ...fullExport,
      match: 'orders.csv',
      columns: {
        order_id: id,
        customer_id: integer,
        order_status: integer,
        order_date: date,
        required_date: date,
        shipped_date: date,
        store_id: integer,
        staff_id: integer,
      },
    },
    order_items: {
      ...fullExport,
      match: 'order_items.csv',
      columns: {
        order_id: id,
        item_id: id,
        product_id: integer,
        quantity: integer,
        list_price: price,
        discount: { type: 'decimal(4,2)' },
      },
    },
  },

  tables: {
    'silver.brands': { description: 'The makers.', key: ['brand_id'], onDuplicate: 'keepLatest' },
    'silver.categories': {
      description: 'The kinds of bicycle.',
      key: ['category_id'],
      onDuplicate: 'keepLatest',
    },
    'silver.customers': {
      description: 'The buyers.',
      key: ['customer_id'],
      onDuplicate: 'keepLatest',
    },
    'silver.stores': { description: 'The shops.', key: ['store_id'], onDuplicate: 'keepLatest' },
    'silver.products': {
      description: 'The models on sale.',
      key: ['product_id'],
      onDuplicate: 'keepLatest',
      references: {
        brand_id: 'silver.brands.brand_id',
        category_id: 'silver.categories.category_id',
      },
    },
    'silver.staffs': {
      description: 'The employees, each with a store and a manager.',
      key: ['staff_id'],
      onDuplicate: 'keepLatest',
      references: { store_id: 'silver.stores.store_id', manager_id: 'silver.staffs.staff_id' },
    },
    'silver.stocks': {
      description: 'The units of each product in each store.',
      key: ['store_id', 'product_id'],
      onDuplicate: 'keepLatest',
      references: { store_id: 'silver.stores.store_id', product_id: 'silver.products.product_id' },
    },
    'silver.orders': {
      description: 'Orders of every status.',
      key: ['order_id'],
      onDuplicate: 'keepLatest',
      references: {
        customer_id: 'silver.customers.customer_id',
        store_id: 'silver.stores.store_id',
        staff_id: 'silver.staffs.staff_id',
      },
    },
    'silver.order_items': {
      description: 'The lines of each order, with their exact price after the discount.',
      key: ['order_id', 'item_id'],
      onDuplicate: 'keepLatest',
      references: { order_id: 'silver.orders.order_id', product_id: 'silver.products.product_id' },
    },

    'gold.sales_by_store': {
      description: 'What each store sold, over orders of every status.',
      columns: {
        store_id: 'The store.',
        store_name: 'Its name.',
        total_sales: 'Its sales after discounts.',
      },
      key: ['store_id'],
    },
    'gold.top_products': {
      description: 'The products that sold.',
      columns: {
        product_id: 'The product.',
        product_name: 'Its name.',
        total_quantity_sold: 'Units ordered.',
      },
      key: ['product_id'],
    },
    'gold.customer_analysis': {
      description: 'The customers who ordered.',
      columns: {
        customer_id: 'The customer.',
        full_name: 'First and last name.',
        order_count: 'Distinct orders.',
        line_count: 'Lines in those orders.',
        total_spent: 'Their price after discounts.',
      },
      key: ['customer_id'],
    },
  },

  dashboards,
});
