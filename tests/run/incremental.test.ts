import { expect, test } from 'vitest';
import { actions, csv, ORDERS, tableIn, testLake } from './test-lake.ts';

const shops = {
  match: 'shops.csv',
  mode: 'snapshot',
  columns: { shop: { type: 'text' }, city: { type: 'text' }, phone: { type: 'text' } },
};

function shop() {
  return testLake(
    {
      sources: { orders: { ...ORDERS, onSameName: 'replace' }, shops },
      tables: {
        'silver.orders': {
          key: ['id'],
          onDuplicate: 'keepLatest',
          rules: { positive: 'total > 0' },
          partitionBy: ['shop'],
          incremental: { by: ['id'], from: ['bronze.orders'] },
        },
        'gold.sales': { incremental: { by: ['shop'], from: ['silver.orders'] } },
      },
    },
    {
      'silver/orders.sql': 'SELECT id, shop, total, _order FROM bronze.orders',
      'gold/sales.sql':
        'SELECT shop, city, sum(total) AS total FROM silver.orders LEFT JOIN bronze.shops USING (shop) GROUP BY ALL',
    },
  );
}
const SALES = 'SELECT shop, total FROM gold.sales';

test('a correction moves its row, rewrites only the files that held it, and keeps the counts whole', async () => {
  const lake = shop();
  await lake.run({ 'orders1.csv': csv('1,a,1', '1,a,2', '2,b,3', '3,,4', '4,c,-1') });
  const before = await lake.dataFiles('silver.orders');
  const record = await lake.run({ 'orders2.csv': csv('1,,10', '4,c,5') });
  expect(tableIn(record, 'silver.orders')).toMatchObject({
    action: 'updated',
    reason: '2 values of id changed in bronze.orders; 1 of 3 files rewritten',
    accounting: { selected: 7, kept: 4, duplicates: 3, quarantined: 0 },
  });
  const after = await lake.dataFiles('silver.orders');
  expect(before.filter((file) => !after.includes(file))).toEqual([
    expect.stringContaining('shop=a/'),
  ]);
  expect(await lake.rows(SALES)).toEqual(['b|3.00', 'c|5.00', 'null|14.00']);

  const undone = await lake.run({ 'orders2.csv': csv() });
  expect(tableIn(undone, 'silver.orders').accounting).toEqual({
    selected: 5,
    kept: 3,
    duplicates: 1,
    quarantined: 1,
  });
  expect(await lake.rows(SALES)).toEqual(['a|2.00', 'b|3.00', 'null|4.00']);
});

test('a change in a column that a table does not use goes no further', async () => {
  const lake = shop();
  await lake.run({ 'orders1.csv': csv('1,a,1'), 'shops.csv': 'shop,city,phone\na,Lima,1\n' });
  expect(actions(await lake.run({ 'orders2.csv': csv('1,a,1.0') }))).toMatchObject({
    'silver.orders': 'updated',
    'gold.sales': 'same',
  });
  expect(
    tableIn(await lake.run({ 'shops.csv': 'shop,city,phone\na,Lima,2\n' }), 'gold.sales').reason,
  ).toBe('no column that it uses changed');
  expect(
    tableIn(await lake.run({ 'shops.csv': 'shop,city,phone\na,Cusco,2\n' }), 'gold.sales'),
  ).toMatchObject({
    action: 'built',
    reason: 'the lookup bronze.shops changed',
  });
  expect(await lake.rows('SELECT city FROM gold.sales')).toEqual(['Cusco']);
});

const MANY = csv(
  ...Array.from({ length: 40 }, (_, index) => `${index % 30},${'abc'[index % 3]},${index - 2}`),
);

test('a table built in parts equals one built whole', async () => {
  const [whole, parts] = [shop(), shop()];
  const [one, many] = [
    await whole.run({ 'orders.csv': MANY }),
    await parts.run({ 'orders.csv': MANY }, { sizes: { splitRows: 7 } }),
  ];
  expect(many.waves.find(({ layer }) => layer === 'silver').tasks).toBe(6);
  expect(tableIn(many, 'silver.orders').accounting).toEqual(
    tableIn(one, 'silver.orders').accounting,
  );
  expect(await parts.rows(SALES)).toEqual(await whole.rows(SALES));
});

test('a task that keeps dying is split and retried', async () => {
  const [whole, lake] = [shop(), shop()];
  await whole.run({ 'orders.csv': MANY });
  lake.drop({ 'orders.csv': MANY });
  const { waves, record } = await lake.runDying();
  expect([record.status, waves]).toEqual(['published', [1, 2, 4]]);
  expect(await lake.rows(SALES)).toEqual(await whole.rows(SALES));
});

test.each([
  ['an update', {}],
  ['a part', { full: true, sizes: { splitRows: 5 } }],
])('%s is right although its incremental names the wrong expression', async (_, options) => {
  const tables = { 'silver.a': { incremental: { by: ['id'], from: ['bronze.orders'] } } };
  const lake = testLake(
    { sources: { orders: ORDERS }, tables },
    { 'silver/a.sql': 'SELECT id + 100 AS id FROM bronze.orders' },
  );
  await lake.run({ 'orders1.csv': MANY });
  await lake.run({ 'orders2.csv': csv('2,a,1') }, options);
  expect(await lake.rows('FROM silver.a')).toEqual(
    await lake.rows('SELECT id + 100 FROM bronze.orders'),
  );
});
