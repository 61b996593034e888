// A small project with what makes a dashboard hard to draw truly: rows with no date, months with no
// rows, decimals as groups, long labels that start alike, and text that SQL or a shell would act on.
export const HOSTILE = `O'Neil "x" $HOME \`id\` \\ !! ; --\r\nfim`;
const CONTRACT =
  'Contrato de prestação de serviços de manutenção preventiva e corretiva de equipamentos, ';
export const LONG = ['lote norte', 'lote sul', 'lote leste'].map((end) => CONTRACT.repeat(3) + end);

// Day, city, item, size, total, paid.
const ROWS = [
  ['2024-11-20', 'São Paulo', LONG[0], '1.25', '1000.00', true],
  ['2024-12-30', 'Belém', LONG[1], '0.5', '200.00', true],
  ['2025-01-05', 'São Paulo', LONG[2], '1.25', '30.00', false],
  ['2025-01-06', HOSTILE, LONG[0], '1000', '4.00', true],
  ['2025-01-31', '', LONG[1], '0.5', '66.00', true],
  ['2025-07-01', 'São Paulo', LONG[0], '', '50.00', true],
  ['', 'Belém', LONG[2], '1.25', '7.00', false],
  ...['Łódź', 'Natal', 'Recife', 'Ávila', 'Santos', 'Olinda'].map((city) => [
    '2025-07-15',
    city,
    LONG[0],
    '2',
    '1.00',
    true,
  ]),
];

const real = { currency: 'BRL' };
const measures = {
  sales: { sum: 'total', format: real },
  orders: { count: true },
  mean: { average: 'total', format: real },
  largest: { max: 'total', format: real },
  paid: { sum: 'total', where: { paid: true }, format: real },
  paid_share: { ratio: ['paid', 'sales'], format: { percent: true } },
};
const filters = [{ dateRange: 'day' }, { choice: 'city' }, { choice: 'size' }];

export const declaration = {
  sources: {
    orders: {
      match: '*.csv',
      columns: {
        day: { type: 'date' },
        city: { type: 'text' },
        item: { type: 'text' },
        size: { type: 'decimal(8,3)' },
        total: { type: 'decimal(12,2)' },
        paid: { type: 'boolean' },
      },
    },
  },
  dashboards: {
    Vendas: {
      data: 'bronze.orders',
      locale: 'pt-BR',
      filters,
      measures,
      widgets: [
        { card: 'sales', compare: 'previous' },
        { card: 'paid_share', compare: 'previous' },
        { card: 'paid' },
        { line: ['sales', 'mean'], by: 'day', grain: 'month', title: 'Line' },
        { bar: 'orders', by: 'day', grain: 'month', title: 'Columns' },
        { bar: 'sales', by: 'city', title: 'Cities' },
        { bar: 'sales', by: 'item', title: 'Items' },
        { bar: 'sales', by: 'size', title: 'Sizes' },
        { histogram: 'total', bins: 5, title: 'Totals' },
        { scatter: ['orders', 'sales'], by: 'city', title: 'Points', where: { city: 'São Paulo' } },
        {
          table: ['orders', 'sales', 'mean', 'largest', 'paid'],
          by: ['city', 'size'],
          title: 'Wide',
        },
      ],
    },
    Monthly: {
      data: 'gold.months',
      filters: [{ dateRange: 'month' }],
      measures: { sales: measures.sales },
      widgets: [
        { card: 'sales', compare: 'previous' },
        { line: 'sales', by: 'month', title: 'Line' },
      ],
    },
  },
};

const cell = (value) => (value === '' ? '' : `"${String(value).replaceAll('"', '""')}"`);

export const files = {
  'gold/months.sql': `SELECT date_trunc('month', day)::DATE AS month, sum(total) AS total
    FROM bronze.orders WHERE day < '2025-02-01' GROUP BY ALL`,
  'lake/landing/a.csv': `day,city,item,size,total,paid\n${ROWS.map((row) => `${row.map(cell)}\n`).join('')}`,
};
