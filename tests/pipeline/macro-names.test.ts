import { expect, test } from 'vitest';
import { renameMacros } from '../../src/pipeline/rename-macros.ts';
import { csv, ORDERS, testLake } from '../run/test-lake.ts';
import { queried } from '../trace/tracing.ts';

test("a macro with a built-in function's name changes only the user's own calls", async () => {
  const lake = testLake(
    {
      sources: { orders: ORDERS },
      tables: {
        'silver.orders': {
          key: ['id'],
          onDuplicate: 'keepLatest',
          rules: { paid: 'max(total) < 0' },
          checks: { negated: 'FROM silver.orders WHERE max(total) <> -total' },
        },
        'gold.shops': { key: ['shop'] },
      },
    },
    {
      'macros.sql': `CREATE MACRO max(n) AS -n; CREATE MACRO "Flatten"(n) AS ['x'];
        CREATE MACRO count_star() AS 1;`,
      'silver/orders.sql': 'SELECT *, flatten(id)[count_star()] AS x FROM bronze.orders',
      'gold/shops.sql': `SELECT shop, count(*) AS n, system.main.max(total) AS most,
        sum(total.max()) AS owed FROM silver.orders GROUP BY shop`,
    },
  );
  const record = await lake.run({ 'orders.csv': csv('1,a,1', '1,a,2', '2,a,3', '3,a,-4') });
  expect(record.status).toBe('published');
  expect(await lake.rows('FROM gold.shops')).toEqual(['a|2|3.00|-5.00']);
  expect(await lake.rows('SELECT _reasons FROM quarantine.silver_orders')).toEqual(['paid']);
  expect(await queried(lake, 'SELECT MAX(id), x FROM silver.orders')).toEqual(['-1:x', '-2:x']);
});

test('what only looks like a call keeps its name', () => {
  const text = (prefix) => `SELECT * REPLACE (${prefix}replace(CAST(a AS TEXT)) AS a), replace,
    count(*) FILTER (WHERE ${prefix}count(*COLUMNS('count(a)'))) -- count(a)`;
  expect(renameMacros(text(''), ['replace', 'count', 'filter'])).toBe(text('macro_'));
});
