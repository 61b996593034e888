import { expect, test } from 'vitest';
import { begin } from '../../src/run/lifecycle/begin.ts';
import { execute, giveUp } from '../../src/run/lifecycle/execute.ts';
import { finish } from '../../src/run/lifecycle/finish.ts';
import { step } from '../../src/run/lifecycle/step.ts';
import { csv, ORDERS, testLake } from '../run/test-lake.ts';

const SHOPS = {
  match: 'shops*.csv',
  mode: 'snapshot',
  columns: { shop: { type: 'text' }, city: { type: 'text' } },
};

function checked(options) {
  return testLake(
    { sources: { orders: { ...ORDERS, onSameName: 'replace' }, shops: SHOPS }, tables: options },
    {
      'silver/orders.sql': `SELECT id, shop, city, total FROM bronze.orders
        LEFT JOIN bronze.shops USING (shop) WHERE total <> 0`,
      'gold/shops.sql': 'SELECT shop, sum(total) AS total FROM silver.orders GROUP BY shop',
    },
  );
}
const blamed = ({ checks }) =>
  Object.fromEntries(checks.map(({ name, files }) => [name.split('.')[2], files?.join()]));
const DROP = {
  'orders1.csv': csv('1,a,5', '2,z,5'),
  'orders2.csv': csv('1,a,5', '3,b,-9'),
  'orders3.csv': csv('4,a,5', '1,z,0', '5,b,0'),
  'shops.csv': 'shop,city\na,Lyon\nb,Lion\n',
};

test('each kind of check names the files that its failing rows come from', async () => {
  const lake = checked({
    'silver.orders': {
      key: ['id'],
      references: { shop: 'bronze.shops.shop' },
      checks: {
        cities: { acceptedValues: { column: 'city', values: ['Lyon'] } },
        twice:
          'SELECT a.id, b.id FROM silver.orders a, silver.orders b WHERE a.id = 2 AND b.id = 4',
      },
    },
    'gold.shops': {
      view: true,
      checks: {
        positive: 'FROM gold.shops WHERE total < 0',
        codes: { acceptedValues: { column: 'shop', values: ['a', 'b'] } },
        unsure: 'SELECT list_reduce(list(total), lambda a, b: a + b) FROM gold.shops',
      },
    },
  });
  const record = await lake.run(DROP);
  expect(record.checks.map(({ status }) => status)).toEqual(Array(7).fill('failed'));
  expect(blamed(record)).toEqual({
    key: 'orders1.csv,orders2.csv',
    shop_references: 'orders1.csv',
    cities: 'orders2.csv,shops.csv',
    twice: 'orders1.csv,orders3.csv',
    positive: 'orders2.csv',
    codes: 'orders1.csv',
    unsure: undefined,
  });
});

test('a change in the row count is put down to the files that made it', async () => {
  const rowCountChange = { maxDrop: 0.1, maxGrowth: 0.1 };
  const lake = checked({
    'silver.orders': { checks: { count: { rowCountChange, severity: 'warn' } } },
  });
  await lake.run(DROP);
  const grown = await lake.run({
    'orders4.csv': csv('6,a,1', '7,a,1', '8,a,1'),
    'orders5.csv': csv('9,a,0'),
  });
  expect(blamed(grown)).toEqual({ count: 'orders4.csv' });
  const shrunk = await lake.run({ 'orders4.csv': csv('6,a,1'), 'orders6.csv': csv('10,a,1') });
  expect(blamed(shrunk)).toEqual({ count: 'orders4.csv' });
});

test.each(['dies', 'is too large'])('a check keeps its result if its trace %s', async (fate) => {
  const lake = checked({
    'gold.shops': {
      checks: { positive: { sql: 'FROM gold.shops WHERE total < 0', severity: 'warn' } },
    },
  });
  const { workspace } = lake;
  lake.drop(DROP);
  const sizes = fate === 'dies' ? {} : { splitRows: 20 };
  const { runId } = await begin(workspace, await lake.request({ sizes }));
  let traces = 0;
  for (
    let next = await step(workspace, runId);
    next.kind === 'wave';
    next = await step(workspace, runId)
  ) {
    for (const key of next.taskKeys) {
      const isTrace = JSON.parse(await workspace.store.get(key)).kind === 'files-behind';
      traces += Number(isTrace);
      await (isTrace ? giveUp(workspace, key, 'timed out') : execute(workspace, key));
    }
  }
  const { status, checks } = (await finish(workspace, runId)).record;
  expect([status, traces]).toEqual(['published', fate === 'dies' ? 1 : 0]);
  expect(checks).toMatchObject([{ status: 'warned', sample: [{ shop: 'b', total: '-9.00' }] }]);
  expect(checks[0].files).toBeUndefined();
});
