// Dashboards are begun before their run is checked. The report must show the published rows all the same.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test, vi } from 'vitest';
import { SqlError } from '../../src/duckdb/session.ts';
import { decodeDataSet } from '../../src/report/browser/dashboard/data-set.ts';
import { writeDataSet } from '../../src/report/write-data-set.ts';
import { runLocally } from '../../src/run/local-driver.ts';
import { csv, ORDERS, testLake } from '../run/test-lake.ts';

vi.mock('../../src/report/write-data-set.ts', { spy: true });
beforeEach(() => {
  vi.mocked(writeDataSet).mockClear();
});

const SHOWN = ['bronze.orders', 'silver.orders', 'gold.shops'];
const shop = (memoryBytes = 8e9, otherDashboards = {}) =>
  testLake(
    {
      sources: { orders: ORDERS },
      tables: { 'silver.orders': { key: ['id'] } },
      dashboards: {
        Sales: {
          data: 'gold.shops',
          measures: { total: { sum: 'total' } },
          widgets: SHOWN.map((data) => ({ card: 'total', data })),
        },
        ...otherDashboards,
      },
    },
    {
      'silver/orders.sql': 'SELECT id, shop, total FROM bronze.orders',
      'gold/shops.sql': 'SELECT shop, sum(total) AS total FROM silver.orders GROUP BY shop',
    },
    { threads: 2, memoryBytes },
  );

/** The figure of each widget in the lake's report, in cents. */
function totalsIn(lake) {
  const html = readFileSync(join(lake.folder, 'reports/index.html'), 'utf8');
  return Promise.all(
    [...html.matchAll(/id="data-set-\d+">([^<]*)</g)].map(async ([, text]) => {
      const { numbers } = await decodeDataSet(new Uint8Array(Buffer.from(text, 'base64')).buffer);
      return numbers.get('number0').values[0];
    }),
  );
}

/** Runs, and gives the tables whose data sets had been begun when publishing began. */
async function runWatched(lake) {
  let early;
  const onProgress = ({ stage }) => {
    if (stage === 'publish') early = vi.mocked(writeDataSet).mock.calls.map(([, plan]) => plan.table);
  };
  await runLocally(lake.workspace, { ...(await lake.request()), onProgress });
  return early;
}

test('a data set is begun before publishing, from the new rows, and is worked out once', async () => {
  const lake = shop();
  await lake.run({ 'orders1.csv': csv('1,a,1.50') });
  vi.mocked(writeDataSet).mockClear();
  lake.drop({ 'orders2.csv': csv('2,b,2.00') });

  expect(await runWatched(lake)).toContain('bronze.orders');
  expect(await totalsIn(lake)).toEqual([350n, 350n, 350n]);
  expect(writeDataSet).toHaveBeenCalledTimes(SHOWN.length);
});

test("a dashboard with no widget on a table does not keep that table's data sets from being begun", async () => {
  // Only the table of its one widget has the filter's column.
  const Orders = {
    data: 'gold.shops',
    filters: [{ choice: 'id' }],
    measures: { total: { sum: 'total' } },
    widgets: [{ card: 'total', data: 'silver.orders' }],
  };
  const lake = shop(8e9, { Orders });
  lake.drop({ 'orders1.csv': csv('1,a,1.50') });
  expect(await runWatched(lake)).toContain('bronze.orders');
});

test('with memory for only one task, none is begun beside it', async () => {
  const lake = shop(2e9);
  lake.drop({ 'orders1.csv': csv('1,a,1.50') });
  expect(await runWatched(lake)).toEqual([]);
  expect(await totalsIn(lake)).toEqual([150n, 150n, 150n]);
});

test('after a check fails, the report shows the release in force and not the rows that were begun on', async () => {
  const lake = shop();
  await lake.run({ 'orders1.csv': csv('1,a,1.50') });
  vi.mocked(writeDataSet).mockClear();

  expect((await lake.run({ 'orders2.csv': csv('1,b,900.00') })).status).toBe('blocked');
  expect(await totalsIn(lake)).toEqual([150n, 150n, 150n]);
  expect(writeDataSet).toHaveBeenCalledTimes(2 * SHOWN.length);
});

test('a data set that ran out of memory beside a task is tried again', async () => {
  const lake = shop();
  vi.mocked(writeDataSet).mockRejectedValueOnce(new SqlError('Out of Memory Error: no room'));
  expect(await lake.run({ 'orders1.csv': csv('1,a,1.50') })).toMatchObject({ status: 'published', warnings: [] });
  expect(await totalsIn(lake)).toEqual([150n, 150n, 150n]);
});
