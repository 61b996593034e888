import { expect, test } from 'vitest';
import { csv, ORDERS, testLake } from './test-lake.ts';

const shops = { match: 'shops.csv', mode: 'snapshot', columns: { shop: { type: 'text' } } };
const audited = (options) =>
  testLake(
    { sources: { orders: ORDERS, shops }, tables: { 'silver.a': options } },
    { 'silver/a.sql': 'FROM bronze.orders' },
  );
const byId = { incremental: { by: ['id'], from: ['bronze.orders'] } };

test('a blocked run names the files, leaves them in landing, and is not worked through again', async () => {
  const lake = audited({ key: ['id'] });
  await lake.run({ 'orders1.csv': csv('1,a,1'), 'orders2.csv': csv('2,a,1') });
  const blocked = await lake.run({ 'orders3.csv': csv('1,b,1'), 'orders4.csv': csv('4,a,1') });
  expect(blocked).toMatchObject({
    status: 'blocked',
    release: null,
    message: expect.stringMatching(/Release 1 stays.*--allow silver.a.key/),
  });
  expect(blocked.checks).toMatchObject([
    {
      status: 'failed',
      files: ['orders1.csv', 'orders3.csv'],
      message: expect.stringMatching(/^2 rows/),
    },
  ]);
  expect([lake.list('landing'), lake.list('archive').length]).toEqual([
    ['orders3.csv', 'orders4.csv'],
    2,
  ]);
  expect(await lake.rows('SELECT id FROM bronze.orders')).toEqual(['1', '2']);

  const again = await lake.run();
  expect(again).toMatchObject({ status: 'blocked', repeats: blocked.runId });
  expect(again.waves.every(({ tasks, reused }) => tasks === reused)).toBe(true);
  expect((await lake.run({ 'orders3.csv': csv('3,b,1') })).status).toBe('published');
});

test('--allow passes a check once, on the record', async () => {
  const lake = audited({ key: ['id'], ...byId });
  await expect(lake.run({}, { allow: ['silver.a.kee'] })).rejects.toThrow(
    /Did you mean "silver.a.key"/,
  );
  expect(await lake.run({ 'orders1.csv': csv(',a,1') }, { allow: ['key'] })).toMatchObject({
    status: 'published',
    checks: [{ status: 'allowed' }],
  });
  expect((await lake.workspace.lake.release(1)).note).toBe('allowed silver.a.key');
  expect((await lake.run()).status).toBe('unchanged');
  expect((await lake.run({ 'orders2.csv': csv('2,a,1') })).status).toBe('blocked');
});

test.each([
  ['within', ['id']],
  ['across', ['shop']],
])('a key repeated %s slices is found', async (_, by) => {
  const lake = audited({ key: ['id'], incremental: { by, from: ['bronze.orders'] } });
  await lake.run({ 'orders1.csv': csv('1,a,1') });
  expect((await lake.run({ 'orders2.csv': csv('1,b,1') })).status).toBe('blocked');
});

test('a foreign key may be null, and old rows are checked again when their parent goes', async () => {
  const lake = audited({ references: { shop: 'bronze.shops.shop' }, ...byId });
  expect(
    (await lake.run({ 'orders1.csv': csv('1,a,1', '2,,1'), 'shops.csv': 'shop\na\n' })).status,
  ).toBe('published');
  const record = await lake.run({ 'orders2.csv': csv('3,b,1'), 'shops.csv': 'shop\nb\n' });
  expect(record.checks).toMatchObject([
    { name: 'silver.a.shop_references', status: 'failed', files: ['orders1.csv'] },
  ]);
});

test('many rows for each parent are checked by their values, and counted as rows when they fail', async () => {
  const lake = audited({ references: { shop: 'bronze.shops.shop' } });
  const orders = Array.from({ length: 300 }, (_, id) => `${id},${['a', 'b', ''][id % 3]},1`);
  expect(
    (await lake.run({ 'orders1.csv': csv(...orders), 'shops.csv': 'shop\na\nb\n' })).status,
  ).toBe('published');
  expect((await lake.run({ 'orders2.csv': csv('300,c,1', '301,c,1') })).checks).toMatchObject([
    { status: 'failed', files: ['orders2.csv'], message: expect.stringMatching(/^2 rows/) },
  ]);
});

test('a partial run cannot break the foreign key of a table that it leaves out', async () => {
  const lake = audited({ references: { shop: 'bronze.shops.shop' } });
  await lake.run({ 'orders1.csv': csv('1,a,1'), 'shops.csv': 'shop\na\n' });
  expect((await lake.run({ 'shops.csv': 'shop\nb\n' }, { layer: 'bronze' })).status).toBe(
    'blocked',
  );
});

test('a warning publishes, and a check with no _file blames no file', async () => {
  const lake = audited({
    checks: {
      known: { acceptedValues: { column: 'shop', values: ['a'] }, severity: 'warn' },
      small: {
        sql: 'SELECT sum(total) AS total FROM silver.a HAVING sum(total) > 5; -- all',
        description: 'Call the shop.',
      },
    },
  });
  expect(await lake.run({ 'orders1.csv': csv('1,b,1', '2,,1') })).toMatchObject({
    status: 'published',
    checks: [{ status: 'warned', message: '1 row has a shop other than a.' }, { status: 'passed' }],
  });
  const [, failed] = (await lake.run({ 'orders2.csv': csv('3,a,9') })).checks;
  expect(failed.files).toEqual(['orders1.csv', 'orders2.csv']);
  expect(failed).toMatchObject({
    status: 'failed',
    message: 'its query returned 1 row. Call the shop.',
    sample: [{ total: '11.00' }],
  });
});

test('a row count may move only so far', async () => {
  const lake = audited({ checks: { steady: { rowCountChange: { maxDrop: 0.25, maxGrowth: 1 } } } });
  const load = (count) =>
    lake.run({ 'orders.csv': csv(...Array.from({ length: count }, (_, id) => `${id},a,1`)) });
  expect([(await load(4)).status, (await load(3)).status, (await load(7)).status]).toEqual([
    'published',
    'published',
    'blocked',
  ]);
  expect((await load(2)).checks[0].message).toBe(
    'the row count fell from 3 to 2, by more than 25%.',
  );
});

test('old data warns in every run, with no new release', async () => {
  const lake = audited({
    checks: { fresh: { freshness: { column: '_file_date', maxAge: '2 days' } } },
  });
  const warned = [
    { status: 'warned', message: 'the latest "_file_date" is 2020-01-01, more than 2 days ago.' },
  ];
  expect(await lake.run({ 'dated/20200101.csv': csv('1,a,1') })).toMatchObject({
    status: 'published',
    checks: warned,
  });
  expect(await lake.run()).toMatchObject({ status: 'unchanged', checks: warned, waves: [] });
  const today = new Date().toISOString().slice(0, 10).replaceAll('-', '');
  expect((await lake.run({ [`dated/${today}.csv`]: csv('2,a,1') })).checks[0].status).toBe(
    'passed',
  );
});

test('a new check runs on tables that did not change', async () => {
  const lake = audited({});
  await lake.run({ 'orders.csv': csv('1,a,-1') });
  lake.declaration.tables['bronze.orders'] = {
    checks: { positive: 'FROM bronze.orders WHERE total < 0' },
  };
  expect((await lake.run()).status).toBe('blocked');
});
