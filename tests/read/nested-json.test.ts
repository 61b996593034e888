import fc from 'fast-check';
import { expect, test } from 'vitest';
import { JsonCursor } from '../../src/ingest/formats/json/json-cursor.ts';
import { JsonFields } from '../../src/ingest/formats/json/json-fields.ts';
import { HeaderMatcher } from '../../src/ingest/read/headers.ts';
import { readFiles, sourceOf } from './read-files.ts';

const at = (path) => ({ type: 'text', path });
const COLUMNS = { cart: at('../id'), id: 'integer' };
const CARTS = [
  { id: 'a', note: 'x', products: [{ id: 1 }, { id: 2 }] },
  { id: 'empty', products: [] },
  { products: [{ id: 3 }], id: 'late' },
  { id: 'none' },
  { id: 'null', products: null },
  { products: [{ id: 4 }] },
  { id: 'single', products: { id: 5 } },
];
const ROWS = [
  ['a', '1'],
  ['a', '2'],
  ['late', '3'],
  [null, '4'],
  ['single', '5'],
];
const LINES = CARTS.map((cart) => JSON.stringify(cart)).join('\n');
const read = (columns, records, content) =>
  readFiles(sourceOf(columns, { records }), {
    file: typeof content === 'string' ? content : JSON.stringify(content, null, 1),
  });

test.each([
  ['carts.*.products', { carts: CARTS }],
  ['carts.products', { carts: CARTS }],
  ['carts.*.products.*', { carts: CARTS }],
  ['carts.*.products', { carts: { ...CARTS } }],
  ['*.products', CARTS],
  ['products', CARTS],
  ['*.products', LINES],
  ['products', LINES],
])('records at %s take a field of the record that encloses them (%#)', async (records, content) => {
  const result = await read(COLUMNS, records, content);
  expect(await result.values()).toEqual(ROWS);
  expect(result.accounting.extraColumns).toEqual([]);
});

test('each ../ goes one record out, however far away its field is', async () => {
  const products = Array.from({ length: 9000 }, (_, id) => ({ id, name: 'año €' }));
  const carts = [{ basket: { products }, buyer: { name: 'Zoë', age: 3 } }];
  const columns = {
    id: 'integer',
    name: 'text',
    buyer: at('../buyer.name'),
    shop: at('../../$key'),
    day: at('../../../meta.day'),
  };
  const content = { shops: { north: { carts } }, meta: { day: 'Monday' } };
  const result = await read(columns, 'shops.*.carts.*.basket.products', content);
  expect(await result.values()).toEqual(
    products.map(({ id }) => [String(id), 'año €', 'Zoë', 'north', 'Monday']),
  );
});

test('a broken line costs only its own records', async () => {
  const result = await read(COLUMNS, 'products', `${LINES}\n\n{"products":[{"id":6},\n`);
  expect(await result.values()).toEqual(ROWS);
  expect(await result.refused()).toMatchObject([{ _row: 6, _line: 9 }]);
});

test('no carts give no rows, but a path that leads nowhere is refused', async () => {
  expect((await read(COLUMNS, 'carts.*.products', { carts: [] })).accounting.read).toBe(0);
  expect((await read(COLUMNS, 'carts.*.items', { carts: CARTS })).rejection).toMatch(/no array/);
});

test('a record is read alike whether or not it has the shape of those before it', () => {
  const value = fc.oneof(fc.string({ unit: 'binary' }), fc.double(), fc.jsonValue({ maxDepth: 1 }));
  const record = fc.record({ 'a.(': value, b: fc.record({ '"c": 1': value }) });
  const rowsOf = (text) => {
    const headers = [];
    const fields = new JsonFields(new HeaderMatcher([]), headers);
    const cursor = new JsonCursor(text, 1);
    const rows = [];
    while (cursor.peek()) {
      const { cells, raw } = fields.read(cursor, 1);
      rows.push([
        raw,
        Object.fromEntries(cells.flatMap((cell, place) => [[headers[place], cell]])),
      ]);
    }
    return { rows, lines: cursor.line };
  };
  fc.assert(
    fc.property(fc.array(record, { minLength: 1 }), fc.nat(2), (records, indent) => {
      const texts = records.map((one) => JSON.stringify(one, null, indent));
      expect(rowsOf(texts.join('\n'))).toEqual({
        rows: texts.flatMap((text) => rowsOf(text).rows),
        lines: texts.join('\n').split('\n').length,
      });
    }),
  );
});
