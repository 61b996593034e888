import { defineTests } from 'crisol';

const line = {
  invoice_no: '100',
  stock_code: 'A',
  quantity: 2,
  invoice_ts: '2011-01-07 09:00',
  unit_price_gbp: 1.5,
};

export default defineTests({
  'lines that are equal once trimmed are kept once': {
    table: 'silver.online_retail',
    given: {
      'bronze.online_retail': [
        { ...line, description: 'MUG' },
        { ...line, description: 'MUG ', _file: 'sales/again.csv' },
        { ...line, description: '  ' },
      ],
    },
    expect: [{ description: 'MUG' }, { description: null }],
  },

  'an invoice number that starts with C, in either case, is a cancellation': {
    table: 'silver.online_retail',
    given: {
      'bronze.online_retail': [
        { ...line, invoice_no: 'C1' },
        { ...line, invoice_no: ' c2' },
        { ...line, invoice_no: 'A3' },
      ],
    },
    expect: [
      { invoice_no: 'C1', is_cancellation: true },
      { invoice_no: 'c2', is_cancellation: true },
      { invoice_no: 'A3', is_cancellation: false },
    ],
  },

  'require_customer quarantines a guest, once': {
    table: 'silver.online_retail',
    params: { require_customer: true },
    given: { 'bronze.online_retail': [{ ...line, customer_id: 7 }, line, line] },
    expect: [{ customer_id: 7 }],
    quarantine: [{ customer_id: null, _reasons: ['has_customer'] }],
  },

  'a rate is carried for six days, and the later reply wins': {
    table: 'silver.online_retail_usd',
    given: {
      'bronze.fx_gbp_usd': [
        { rate_date: '2011-01-06', gbp_to_usd: 1.1 },
        { rate_date: '2011-01-07', gbp_to_usd: 1.9 },
        { rate_date: '2011-01-07', gbp_to_usd: 1.5467 },
      ],
      'bronze.online_retail': [
        line,
        { ...line, invoice_ts: '2011-01-13 23:59' },
        { ...line, invoice_ts: '2011-01-14 00:00' },
      ],
    },
    expect: [
      { invoice_date: '2011-01-07', line_amount_usd: 4.6401 },
      { invoice_date: '2011-01-13', line_amount_usd: 4.6401 },
      { invoice_date: '2011-01-14', line_amount_usd: null },
    ],
  },
});
