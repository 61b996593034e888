import { join } from 'node:path';
import type { Proposal } from './draft.ts';

const SAMPLE = 'orders_2025-01.csv';
const ORDERS = `Order No,Ordered on,Country,Total
A-001,2025-01-06,PE,120.00
A-002,2025-01-06,cl,35.50
A-003,2025-01-07,PE,80.25
A-004,2025-01-08,MX,15.00
A-005,2025-01-08,CL,240.10
A-006,2025-01-09,MX,64.90
`;

/** A small working project, with a made-up file to feed it. */
export function proposeStarter(project: string, name: string): Proposal {
  const texts = {
    'pipeline.ts': `import { definePipeline } from 'crisol';

export default definePipeline({
  name: '${name}',
  sources: {
    // Files in landing with such a name become bronze.orders.
    orders: {
      match: '**/orders*',
      columns: {
        order_id: { type: 'text', required: true, aliases: ['Order No'] },
        ordered_on: { type: 'date', required: true },
        country: { type: 'text' },
        total: { type: 'decimal(12,2)' },
      },
    },
  },
  // Each file under silver/ and gold/ is a table. These are their options.
  tables: {
    'silver.orders': {
      key: ['order_id'],
      onDuplicate: 'keepLatest',
      // A row that breaks a rule goes to quarantine.silver_orders.
      rules: { has_total: 'total IS NOT NULL' },
    },
    'gold.sales_daily': {
      key: ['day'],
      // A check that finds a row blocks the release.
      checks: { no_losses: 'SELECT * FROM gold.sales_daily WHERE sales < 0' },
    },
  },
  dashboards: {
    Sales: {
      data: 'silver.orders',
      filters: [{ dateRange: 'ordered_on' }, { choice: 'country' }],
      measures: { sales: { sum: 'total' }, orders: { count: true } },
      widgets: [{ card: 'sales' }, { card: 'orders' }, { line: 'sales', by: 'ordered_on' }, { bar: 'sales', by: 'country' }],
    },
  },
});
`,
    'silver/orders.sql':
      'SELECT order_id, ordered_on, upper(trim(country)) AS country, total, _file, _order\nFROM bronze.orders\n',
    'gold/sales_daily.sql':
      'SELECT ordered_on AS day, count(*) AS orders, sum(total) AS sales\nFROM silver.orders\nGROUP BY ALL\n',
    [`samples/${SAMPLE}`]: ORDERS,
  };
  const samples = [
    { location: join(project, 'samples', SAMPLE), path: SAMPLE, bytes: ORDERS.length },
  ];
  return { texts, samples, sources: [], warnings: [] };
}
