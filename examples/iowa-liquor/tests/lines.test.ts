import { defineTests } from 'crisol';

const line = {
  invoice_line_no: 'INV-1',
  sale_date: '2020-01-31',
  store_id: 1,
  item_no: 1,
  pack: 12,
  bottle_volume_ml: 750,
  state_bottle_cost: 10,
  state_bottle_retail: 15,
  sale_bottles: 2,
  sale_dollars: 30,
  _file_date: '2020-06-30',
};

export default defineTests({
  'a correction replaces its line, also in another month and under an untidy key': {
    table: 'gold.fact_sales',
    given: {
      'bronze.iowa_sales': [line, { ...line, invoice_line_no: ' inv-1 ', sale_date: '2020-02-01' }],
    },
    expect: [{ invoice_line_no: 'INV-1', date_key: 20200201, month: 2 }],
  },

  'a correction that breaks a rule takes the line out, and a null breaks every rule that needs it':
    {
      table: 'silver.iowa_sales_strict',
      given: { 'bronze.iowa_sales': [line, { ...line, state_bottle_cost: null }] },
      expect: [],
      quarantine: [
        { invoice_line_no: 'INV-1', _reasons: ['state_bottle_cost', 'state_bottle_retail'] },
      ],
    },

  "a sale may be dated up to the day in its file's name": {
    table: 'silver.iowa_sales_strict',
    given: {
      'bronze.iowa_sales': [
        { ...line, sale_date: '2020-06-30' },
        { ...line, sale_date: '2020-07-01', invoice_line_no: 'INV-2' },
      ],
    },
    expect: [{ invoice_line_no: 'INV-1' }],
    quarantine: [{ invoice_line_no: 'INV-2', _reasons: ['sale_date'] }],
  },

  'a store is as on its latest sale, then its greatest line number as text': {
    table: 'gold.dim_store',
    given: {
      'bronze.iowa_sales': [
        { ...line, invoice_line_no: 'INV-9', store_name: 'Right', city: ' ' },
        { ...line, invoice_line_no: 'INV-10', store_name: 'Same day', city: 'Ames' },
        { ...line, invoice_line_no: 'INV-98', store_name: 'Earlier', sale_date: '2020-01-30' },
        { ...line, invoice_line_no: 'INV-99', store_name: 'Last year', sale_date: '2019-12-31' },
      ],
    },
    expect: [{ store_name: 'RIGHT', city: null }],
  },

  'the guardrail sees a lost line, and a rejected one that is still in the fact': {
    table: 'gold.qa_guardrail',
    given: {
      'gold.fact_sales': [{ invoice_line_no: 'INV-1', year: 2020, month: 1 }],
      'silver.iowa_sales_strict': [{ invoice_line_no: 'INV-2', year: 2020, month: 2 }],
      'quarantine.silver_iowa_sales_strict': [{ invoice_line_no: 'INV-1', year: 2020, month: 3 }],
    },
    expect: [
      { month: 1, fact_rows: 1, strict_rows: 0, rows_also_rejected: 1 },
      { month: 2, fact_rows: 0, strict_rows: 1, rows_also_rejected: 0 },
    ],
  },
});
