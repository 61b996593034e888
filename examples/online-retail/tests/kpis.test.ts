import { defineTests } from 'crisol';

const sale = {
  country: 'France',
  customer_id: 7,
  invoice_date: '2011-01-03',
  is_cancellation: false,
};
const given = {
  'silver.online_retail_usd': [
    { ...sale, invoice_no: '1', line_amount_usd: 60 },
    { ...sale, invoice_no: '1', line_amount_usd: 20 },
    { ...sale, invoice_no: '2', line_amount_usd: 20, customer_id: null },
    {
      ...sale,
      invoice_no: 'C3',
      line_amount_usd: -25,
      invoice_date: '2011-01-04',
      is_cancellation: true,
    },
  ],
};

export default defineTests({
  'a customer counts once over several days, and a cancellation counts as an order': {
    table: 'gold.kpi_country',
    given,
    expect: [
      {
        net_sales_usd: 75,
        orders: 3,
        customers: 1,
        cancelled_lines: 1,
        aov_usd: 25,
        return_rate: 0.25,
      },
    ],
  },

  'a day with only returns has no return rate': {
    table: 'gold.kpi_daily',
    given,
    expect: [
      { invoice_date: '2011-01-03', gross_sales_usd: 100, returns_usd: 0, return_rate: 0 },
      { invoice_date: '2011-01-04', gross_sales_usd: 0, returns_usd: 25, return_rate: null },
    ],
  },
});
