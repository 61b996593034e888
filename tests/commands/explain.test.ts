import { expect, test } from 'vitest';
import { explain, validate } from '../../src/index.ts';
import { crisol, tempFolder, writeFiles } from '../support/project.ts';

const text = { type: 'text' };
const declaration = {
  name: 'shop',
  sources: {
    orders: { match: 'orders*.csv', columns: { day: { type: 'date' }, shop: text, item: text } },
    shops: { match: 'shops.csv', columns: { shop: text, city: text } },
  },
  tables: { 'gold.so_far': { incremental: { by: ['day'], from: ['bronze.orders'] } } },
};
const shop = () =>
  writeFiles(tempFolder(), {
    'pipeline.ts': `export default ${JSON.stringify(declaration)};`,
    'gold/daily.sql': `SELECT day, string_agg(city, ',') AS cities
      FROM bronze.orders LEFT JOIN bronze.shops USING (shop) GROUP BY day`,
    'gold/so_far.sql': 'SELECT day, count(*) OVER (ORDER BY day) AS n FROM bronze.orders',
  });

test('explain gives the key, what rebuilds a table, and what stands in the way', async () => {
  const [daily, soFar] = (await explain({ project: shop() })).tables;
  expect(daily).toMatchObject({
    strategy: 'slice',
    keys: [{ name: 'day', inputs: ['bronze.orders'] }],
    rebuiltWhen: expect.arrayContaining([expect.stringContaining('the lookup bronze.shops')]),
  });
  expect(soFar).toMatchObject({
    strategy: 'whole',
    keys: [],
    summary: expect.stringContaining('has no PARTITION BY'),
  });
});

test('validate warns of an unproved incremental and of an open choice', async () => {
  expect((await validate({ project: shop() })).warnings).toEqual([
    {
      table: 'gold.daily',
      file: 'gold/daily.sql',
      message: expect.stringMatching(/^string_agg\(city\) takes its rows in any order.*ORDER BY/),
    },
    {
      table: 'gold.so_far',
      file: 'gold/so_far.sql',
      message: expect.stringMatching(/is not used, because .* has no PARTITION BY/),
    },
  ]);
});

test('the command explains one table, and refuses a name that it does not know', async () => {
  const project = shop();
  const { status, stdout } = await crisol(['--project', project, 'explain', 'gold.daily']);
  expect([status, stdout]).toEqual([0, expect.stringMatching(/^gold.daily \(slice\)\n/)]);
  expect(stdout).not.toContain('gold.so_far');
  await expect(explain({ project, table: 'gold.dayly' })).rejects.toThrow('gold.daily');
});
