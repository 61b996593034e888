import { crisol, makeProject, writeFiles } from '../support/project.ts';

export const ORDERS =
  'id,city,day,total\n1,Lima,2024-01-01,10.50\n2,Oslo,2024-01-02,20.00\n3,Lima,2024-01-02,5.25\n';

/** A small project with `ORDERS` waiting in landing. `tables` and `files` add to it or replace parts of it. */
export function shop({ tables = {}, files = {} } = {}) {
  const project = makeProject(
    {
      params: { least: { type: 'decimal(12,2)', default: 0 } },
      sources: {
        orders: {
          match: '**/orders*.csv',
          columns: {
            id: { type: 'integer', required: true },
            city: { type: 'text' },
            day: { type: 'date' },
            total: { type: 'decimal(12,2)' },
          },
        },
      },
      tables: {
        'silver.orders': { key: ['id'], rules: { enough: "total >= getvariable('least')" } },
        'gold.cities': { key: ['city'] },
        'gold.biggest': { view: true },
        ...tables,
      },
    },
    {
      'macros.sql': 'CREATE MACRO doubled(x) AS x * 2;',
      'silver/orders.sql': 'SELECT id, city, day, total, _file FROM bronze.orders',
      'gold/cities.sql': 'SELECT city, sum(total) AS sales FROM silver.orders GROUP BY city',
      'gold/biggest.sql':
        'SELECT city, doubled(sales) AS twice FROM gold.cities ORDER BY sales DESC LIMIT 1',
      'lake/landing/orders_1.csv': ORDERS,
      ...files,
    },
  );
  return {
    project,
    /** Runs the built command in the project's folder. */
    call: (...args) => crisol(args, { cwd: project }),
    land: (name, content) => writeFiles(project, { [`lake/landing/${name}`]: content }),
  };
}
