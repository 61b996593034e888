import { expect, test } from 'vitest';
import { workbookOf } from '../read/workbook.ts';
import { lakeOf, OTHER, pipelineOf, WHO, without } from './erasing.ts';

const THIRD = 'third@example.com';
const VISITS = { match: 'orders*', columns: { email: { type: 'text' }, day: { type: 'date' } } };
const orders = [WHO, OTHER, THIRD].map((email, id) => ({ id, email, amount: 1.5 }));
// Only the erased record proves that the month comes first.
const visits = [
  { email: WHO, day: '03/25/2025' },
  { email: OTHER, day: '03/04/2025' },
];
const sheetOf = (records) => [Object.keys(records[0]), ...records.map(Object.values)];

test.each([
  [
    'a workbook',
    await workbookOf({ Visits: [['a', 'b'], ...sheetOf(visits)], Orders: sheetOf(orders) }),
    { sheet: 'Orders' },
    { sheet: 'Visits', headerRow: 2 },
  ],
  ['JSON', JSON.stringify({ visits, orders }), { records: 'orders' }, { records: 'visits' }],
  [
    'JSON whose records one source finds',
    JSON.stringify({ visits, orders }),
    {},
    { records: 'visits' },
  ],
])('a file that feeds two sources is erased once, and again: %s', async (_, file, own, others) => {
  const lake = lakeOf(await pipelineOf(own, { sources: { visits: { ...VISITS, ...others } } }));
  await lake.load({ 'orders.data': file });
  const before = await lake.tables();
  expect([before['bronze.orders'].length, before['bronze.visits'].length]).toEqual([3, 2]);
  expect(await lake.erase()).toMatchObject({
    files: [{ seq: 1, records: 2 }],
    sourcesWithoutColumn: [],
    remains: [],
  });
  expect(await lake.tables()).toEqual(without(before));
  expect(await lake.holders('03/25/2025')).toEqual([]);
  await lake.erase({ value: THIRD });
  expect(await lake.tables()).toEqual(without(before, ({ email }) => email !== OTHER));
  expect(await lake.holders()).toEqual([]);
  await lake.expectVerified();
});

test("the lines within a person's order go with it, whichever source is declared first", async () => {
  const lines = {
    match: 'orders*',
    records: 'orders.*.lines',
    columns: { n: { type: 'integer' } },
  };
  const whole = { ...VISITS, records: 'orders' };
  const lake = lakeOf(await pipelineOf(lines, { sources: { whole } }));
  const records = orders.map((order) => ({ ...order, lines: [{ n: order.id }] }));
  await lake.load({ 'orders.json': JSON.stringify({ orders: records }) });
  await lake.erase();
  expect((await lake.tables())['bronze.orders'].map(({ n }) => n).sort()).toEqual([1, 2]);
  expect(await lake.holders()).toEqual([]);
});
