import type { Dashboards } from 'crisol';

const dollars = { currency: 'USD' };

// gold.invoices keeps the invoice and customer numbers, so both are counted distinctly under any filter.
const sales = {
  data: 'gold.invoices',
  labels: { invoice_date: 'Date', description: 'Product' },
  filters: [{ dateRange: 'invoice_date' }, { choice: 'country' }],
  measures: {
    net_sales: { sum: 'net_sales_usd', format: dollars },
    gross_sales: { sum: 'gross_sales_usd', format: dollars },
    returns: { sum: 'returns_usd', format: dollars },
    orders: { countDistinct: 'invoice_no' },
    active_customers: { countDistinct: 'customer_id' },
    return_rate: { ratio: ['returns', 'gross_sales'], format: { percent: true, decimals: 2 } },
  },
} satisfies Partial<Dashboards[string]>;

export const dashboards: Dashboards = {
  Executive: {
    ...sales,
    description: "Sales in US dollars, at each day's exchange rate.",
    widgets: [
      { card: 'net_sales', compare: 'previous' },
      { card: 'gross_sales', compare: 'previous' },
      { card: 'returns', compare: 'previous' },
      { card: 'orders', compare: 'previous', description: 'Includes cancellations' },
      { card: 'active_customers', compare: 'previous', description: 'Ordered or cancelled' },
      { card: 'return_rate', compare: 'previous' },
      { line: 'net_sales', by: 'invoice_date', width: 'full' },
    ],
  },
  Diagnostic: {
    ...sales,
    description: 'Where sales come from, and what is sent back.',
    measures: {
      ...sales.measures,
      product_sales: { sum: 'line_amount_usd', label: 'Net sales', format: dollars },
    },
    widgets: [
      { bar: 'net_sales', by: 'country', top: 10, title: 'Top 10 countries by net sales' },
      { line: 'returns', by: 'invoice_date' },
      { bar: 'return_rate', by: 'country', top: 10, title: 'Top 10 countries by return rate' },
      {
        bar: 'product_sales',
        by: ['description', 'stock_code'],
        top: 10,
        data: 'silver.online_retail_usd',
        title: 'Top 10 products by net sales',
      },
    ],
  },
};
