import fc from 'fast-check';
import { expect, test } from 'vitest';
import { csv, ORDERS, tableIn, testLake } from './test-lake.ts';

const HISTORY =
  "SELECT id, shop, strftime(valid_from, '%d'), strftime(valid_to, '%d'), is_current FROM silver.h";

function snapshots(source = {}) {
  return testLake(
    {
      sources: { orders: { ...ORDERS, mode: 'snapshot', ...source } },
      tables: { 'silver.h': { key: ['id'], trackChanges: ['shop'] } },
    },
    { 'silver/h.sql': 'FROM bronze.orders_versions' },
  );
}

const DAYS = {
  'dated/20250101.csv': csv('1,a,1', '2,a,1', '3,,1'),
  'dated/20250102.csv': csv('1,a,9', '3,,1'),
  'dated/20250103.csv': csv('1,b,1', '2,a,1', '3,x,1'),
  'dated/20250104.csv': csv('1,a,1', '2,a,1'),
};
const EXPECTED = [
  '1|a|01|03|false',
  '1|a|04|null|true',
  '1|b|03|04|false',
  '2|a|01|02|false',
  '2|a|03|null|true',
  '3|null|01|03|false',
  '3|x|03|04|false',
];

test('a change or a missing key closes a row, in whatever order the snapshots arrive', async () => {
  const [together, backwards] = [snapshots(), snapshots()];
  expect(tableIn(await together.run(DAYS), 'silver.h').accounting).toEqual({
    selected: 10,
    kept: 7,
    duplicates: 3,
    quarantined: 0,
  });
  for (const [path, text] of Object.entries(DAYS).reverse()) await backwards.run({ [path]: text });
  expect([await together.rows(HISTORY), await backwards.rows(HISTORY)]).toEqual([
    EXPECTED,
    EXPECTED,
  ]);
});

test('a corrected snapshot takes the place of the wrong one, and an empty one closes every row', async () => {
  const lake = snapshots();
  await lake.run({ 'dated/20250101.csv': csv('1,a,1', '2,wrong,1') });
  await lake.run({ 'dated/20250101.csv': csv('1,a,1') });
  await lake.run({ 'dated/20250102.csv': csv() });
  expect(await lake.rows(HISTORY)).toEqual(['1|a|01|02|false']);
});

test("one branch's snapshot closes none of another's rows, and a key can move between them", async () => {
  const lake = snapshots({ match: '{branch}/{date:YYYYMMDD}.csv', snapshotBy: ['branch'] });
  await lake.run({
    'n/20250101.csv': csv('1,n,1', '3,n,1'),
    's/20250102.csv': csv('2,s,1', '3,s,1'),
    's/20250103.csv': csv('3,s,1'),
  });
  expect(await lake.rows(HISTORY)).toEqual([
    '1|n|01|null|true',
    '2|s|02|03|false',
    '3|n|01|02|false',
    '3|s|02|null|true',
  ]);
});

test('rows dated by a column never close for being absent', async () => {
  const tables = {
    'silver.h': { key: ['id'], trackChanges: { columns: ['shop'], at: '_file_date' } },
  };
  const lake = testLake(
    { sources: { orders: ORDERS }, tables },
    { 'silver/h.sql': 'FROM bronze.orders' },
  );
  await lake.run(DAYS);
  expect(await lake.rows(`${HISTORY} WHERE id > 1`)).toEqual([
    '2|a|01|null|true',
    '3|null|01|03|false',
    '3|x|03|null|true',
  ]);
  expect((await lake.run({ 'orders.csv': csv('1,a,1') })).message).toMatch(/"_file_date" is null/);
});

const QUARANTINE = [
  [
    'a bad cell',
    ['1,a,1', '2,b,pending'],
    ['1|a|01|null|true', '2|a|01|null|true', '3|a|01|02|false'],
  ],
  ['a bad key', ['1,a,1', 'two,b,1'], ['1|a|01|null|true', '2|a|01|null|true', '3|a|01|03|false']],
  [
    'too many cells',
    ['1,a,1', '2,b,1,1'],
    ['1|a|01|null|true', '2|a|01|null|true', '3|a|01|03|false'],
  ],
  [
    'a broken rule',
    ['1,a,1', '2,bad,1'],
    ['1|a|01|null|true', '2|a|01|null|true', '3|a|01|02|false'],
  ],
  ['no key', ['1,a,1', ',a,1'], ['1|a|01|null|true', '2|a|01|null|true', '3|a|01|03|false']],
  [
    'a key that breaks a rule',
    ['1,a,1', '-2,a,1'],
    ['1|a|01|null|true', '2|a|01|null|true', '3|a|01|03|false'],
  ],
  [
    'a totals footer',
    ['1,a,1', '2,a,1', 'Total,,2'],
    ['1|a|01|null|true', '2|a|01|null|true', '3|a|01|02|false'],
  ],
];

test.each(QUARANTINE)(
  'a row quarantined for %s closes no key that it may stand for',
  async (_, rows, expected) => {
    const lake = snapshots();
    lake.declaration.tables['silver.h'].rules = { good: "shop <> 'bad'", positive: 'id > 0' };
    await lake.run({
      'dated/20250101.csv': csv('1,a,1', '2,a,1', '3,a,1'),
      'dated/20250102.csv': csv(...rows),
    });
    expect(await lake.rows('SELECT id FROM silver.h WHERE is_current AND id < 3')).toEqual([
      '1',
      '2',
    ]);
    await lake.run({ 'dated/20250103.csv': csv('1,a,1', '2,a,1') });
    expect(await lake.rows(HISTORY)).toEqual(expected);
    expect((await lake.run({}, { full: true })).status).toBe('unchanged');
  },
);

test('a history that is added later, with a key of its own making, still knows of earlier quarantined rows', async () => {
  const lake = testLake({ sources: { orders: { ...ORDERS, mode: 'snapshot' } } });
  await lake.run({
    'dated/20250101.csv': csv('1,a,1', '2,a,1', '3,a,1', '4,a,1'),
    'dated/20250102.csv': csv('1,a,1', '2,a,x', '4,a,1'),
    'dated/20250103.csv': csv('1,a,1', 'x,a,1'),
    'dated/20250104.csv': csv('1,a,1', '2,b,1'),
  });
  lake.declaration.tables = { 'silver.h': { key: ['code'], trackChanges: ['shop'] } };
  lake.files['silver/h.sql'] =
    "SELECT concat('c', id) AS code, shop, _order FROM bronze.orders_versions";
  await lake.run();
  expect(await lake.rows(HISTORY.replace('id', 'code'))).toEqual([
    'c1|a|01|null|true',
    'c2|a|01|04|false',
    'c2|b|04|null|true',
    'c3|a|01|02|false',
    'c4|a|01|04|false',
  ]);
});

test('in rows dated by a column, the values before a broken rule stay current', async () => {
  const trackChanges = { columns: ['shop'], at: '_file_date' };
  const tables = {
    'silver.h': { key: ['id'], trackChanges, rules: { good: "shop <> 'bad' AND id > 0" } },
  };
  const lake = testLake(
    { sources: { orders: ORDERS }, tables },
    { 'silver/h.sql': 'FROM bronze.orders' },
  );
  const record = await lake.run({
    'dated/20250101.csv': csv('1,a,1', '2,a,1'),
    'dated/20250102.csv': csv('1,bad,1', '2,b,1'),
  });
  expect(await lake.rows(HISTORY)).toEqual([
    '1|a|01|null|true',
    '2|a|01|02|false',
    '2|b|02|null|true',
  ]);
  expect(tableIn(record, 'silver.h').accounting).toEqual({
    selected: 4,
    kept: 3,
    duplicates: 0,
    quarantined: 1,
  });
});

test('random snapshots with bad rows give the history that a walk through them gives', async () => {
  const row = fc.record({
    id: fc.integer({ min: 1, max: 3 }),
    shop: fc.constantFrom('a', 'b'),
    fault: fc.constantFrom(null, null, 'cell', 'rule', 'key'),
  });
  const lineOf = ({ id, shop, fault }) =>
    [
      fault === 'key' ? 'x' : id,
      fault === 'rule' ? 'bad' : shop,
      fault === 'cell' ? 'x' : 1,
    ].join();
  // Each branch is a history of its own, so that one run tries many.
  const branches = fc.sample(
    fc.array(fc.uniqueArray(row, { selector: ({ id }) => id }), { maxLength: 6 }),
    {
      numRuns: 40,
      seed: 1,
    },
  );
  const [files, expected] = [{}, []];
  for (const [branch, days] of branches.entries()) {
    const open = new Map();
    for (const [index, drawn] of days.entries()) {
      const day = `0${index + 1}`;
      // A file in which no row loads would be rejected.
      const rows = [{ id: 0, shop: 'a' }, ...drawn].map((one) => ({
        ...one,
        id: branch * 10 + one.id,
      }));
      files[`${branch}/202501${day}.csv`] = csv(...rows.map(lineOf));
      for (const [id, stretch] of open) {
        const now = rows.find((one) => one.id === id && one.fault !== 'key');
        if (now ? now.fault || now.shop === stretch[1] : rows.some(({ fault }) => fault === 'key'))
          continue;
        stretch.splice(3, 2, day, false);
        open.delete(id);
      }
      for (const { id, shop } of rows.filter((one) => !one.fault && !open.has(one.id))) {
        open.set(id, [id, shop, day, 'null', true]);
        expected.push(open.get(id));
      }
    }
  }
  const lake = snapshots({ match: '{branch}/{date:YYYYMMDD}.csv', snapshotBy: ['branch'] });
  lake.declaration.tables['silver.h'].rules = { good: "shop <> 'bad'" };
  await lake.run(files);
  expect(await lake.rows(HISTORY)).toEqual(expected.map((stretch) => stretch.join('|')).sort());
});
