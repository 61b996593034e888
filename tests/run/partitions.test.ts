import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { begin } from '../../src/run/lifecycle/begin.ts';
import { execute } from '../../src/run/lifecycle/execute.ts';
import { step } from '../../src/run/lifecycle/step.ts';
import { csv, ORDERS, testLake } from './test-lake.ts';

const SHOPS = ['a', '', 'NULL', "o'k", '__HIVE_DEFAULT_PARTITION__', 'A', 'z'];
const FIRST = csv(...SHOPS.map((shop, index) => `${index},${shop},${index}`));
const SALES = "SELECT coalesce(shop, 'none'), total::INTEGER FROM gold.sales";
const TOTALS = SHOPS.map((shop, index) => `${shop || 'none'}|${index}`).sort();

function shops() {
  const byShop = (input) => ({
    partitionBy: ['shop'],
    incremental: { by: ['shop'], from: [input] },
  });
  return testLake(
    {
      sources: { orders: ORDERS },
      tables: { 'silver.orders': byShop('bronze.orders'), 'gold.sales': byShop('silver.orders') },
    },
    {
      'silver/orders.sql': 'SELECT id, shop, total FROM bronze.orders',
      'gold/sales.sql': 'SELECT shop, sum(total) AS total FROM silver.orders GROUP BY shop',
    },
  );
}

/** Whatever opens the table's last file from now on fails. The first is always opened, for its columns. */
async function spoilLastFile(lake, table) {
  writeFileSync(join(lake.folder, (await lake.dataFiles(table)).at(-1)), 'not Parquet');
}

test.each(SHOPS)('an update finds the partition "%s" among others of like names', async (shop) => {
  const lake = shops();
  await lake.run({ 'orders1.csv': FIRST });
  await lake.run({ 'orders2.csv': csv(`9,${shop},10`) });
  const totals = SHOPS.map(
    (each, index) => `${each || 'none'}|${index + (each === shop ? 10 : 0)}`,
  );
  expect(await lake.rows(SALES)).toEqual(totals.sort());
});

test('an update opens no file of another partition', async () => {
  const lake = shops();
  await lake.run({ 'orders1.csv': FIRST });
  await spoilLastFile(lake, 'silver.orders');
  expect((await lake.run({ 'orders2.csv': csv('9,new,10') })).status).toBe('published');
  expect(await lake.rows(SALES)).toEqual([...TOTALS, 'new|10'].sort());
});

test('parts by partition give the same rows', async () => {
  const lake = shops();
  await lake.run({ 'orders1.csv': FIRST }, { sizes: { splitRows: 2 } });
  expect(await lake.rows(SALES)).toEqual(TOTALS);
});

test('a partition is opened by one part alone', async () => {
  const lake = shops();
  await lake.run({ 'orders1.csv': FIRST }, { layer: 'bronze' });
  await lake.run({}, { layer: 'silver' });
  await spoilLastFile(lake, 'silver.orders');
  const { runId } = await begin(lake.workspace, await lake.request({ sizes: { splitRows: 2 } }));
  const { taskKeys } = await step(lake.workspace, runId);
  const outcomes = await Promise.all(taskKeys.map((taskKey) => execute(lake.workspace, taskKey)));
  expect(outcomes.map(({ status }) => status).sort()).toEqual(['done', 'done', 'done', 'failed']);
});

test.each(['file_index', 'file_row_number', 'filename'])(
  'a table may have its own column %s',
  async (name) => {
    const lake = testLake(
      {
        sources: { orders: ORDERS },
        tables: {
          'silver.a': {
            key: ['id'],
            onDuplicate: 'keepLatest',
            partitionBy: ['shop'],
            incremental: { by: ['id'], from: ['bronze.orders'] },
          },
        },
      },
      { 'silver/a.sql': `SELECT id, shop, total, 9 - id AS ${name}, _order FROM bronze.orders` },
    );
    await lake.run({ 'orders1.csv': csv(...[...'abcdef'].map((shop, id) => `${id},${shop},1`)) });
    await lake.run({ 'orders2.csv': csv('1,b,5') });
    expect(await lake.rows('SELECT shop, total FROM silver.a WHERE id < 3')).toEqual([
      'a|1.00',
      'b|5.00',
      'c|1.00',
    ]);
    for (const objectKey of await lake.dataFiles('silver.a')) {
      const [shop] = await lake.rows(
        `SELECT shop FROM read_parquet('${lake.folder}/${objectKey}', hive_partitioning = false)`,
      );
      expect(objectKey).toContain(`/shop=${shop}/`);
    }
  },
);
