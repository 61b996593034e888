import { join } from 'node:path';
import { crisol, makeProject, writeFiles } from '../support/project.ts';

export const SALES = {
  data: 'silver.orders',
  filters: [{ dateRange: 'day' }, { choice: 'product' }],
  measures: {
    sales: { sum: 'total', format: { currency: 'USD' } },
    orders: { countDistinct: 'id' },
  },
  widgets: [{ card: 'sales' }, { line: 'sales', by: 'day' }, { bar: 'sales', by: 'product' }],
};

/** A small project. A total below 0 goes to quarantine, and one above 1,000 blocks the release. */
export function makeShop({
  dashboards = { Sales: SALES },
  description = 'Checked orders.',
  files = {},
  tables = {},
} = {}) {
  const columns = {
    id: { type: 'text' },
    day: { type: 'date' },
    product: { type: 'text' },
    total: { type: 'decimal(12,2)' },
  };
  const orders = {
    description,
    columns: { total: `In dollars. ${description}` },
    rules: { not_negative: 'total >= 0' },
    checks: { plausible: 'SELECT * FROM silver.orders WHERE total > 1000' },
  };
  const project = makeProject(
    {
      name: 'shop',
      sources: { orders: { match: '**/*.csv', columns } },
      tables: { 'silver.orders': orders, ...tables },
      dashboards,
    },
    { 'silver/orders.sql': 'SELECT id, day, product, total, _file FROM bronze.orders', ...files },
  );
  return {
    project,
    path: join(project, 'lake/reports/index.html'),
    drop: (name, ...lines) =>
      writeFiles(project, {
        [`lake/landing/${name}`]: `id,day,product,total\n${lines.join('\n')}\n`,
      }),
    crisol: (...args) => crisol([...args, '--project', project]),
  };
}
