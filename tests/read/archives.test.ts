import { expect, test } from 'vitest';
import { readFiles, sourceOf } from './read-files.ts';
import { workbookOf, zipOf } from './workbook.ts';

const COLUMNS = { town: { type: 'text', required: true }, year: 'integer', wells: 'integer' };
const DATA = 'town,year,wells\nVarn,2023,188\n';
const read = async (entries, options) =>
  readFiles(sourceOf(COLUMNS, options), { 'a.zip': await zipOf(entries) });

test("a zip's entries that are not the source's data are passed over and listed", async () => {
  const others = {
    'book.xlsx': await workbookOf({ Units: [['unit'], ['m']] }),
    'codebook.csv': 'variable,meaning\ntown,Its name\nyear,Of the count\nwells,How many\n',
    'empty.csv': '',
    'inner.zip': await zipOf({ 'x.csv': 'x\n1\n' }),
    'method.pdf': '%PDF-1.7\n',
    'package.json': '{"title": "Wells", "licences": [{"name": "CC0"}]}',
    'years.csv': 'year,note\n2023,dry\n',
  };
  const result = await read({ ...others, 'data.csv': DATA, 'more.json': '[{"town": "Ash"}]' });
  expect(await result.values()).toEqual([
    ['Varn', '2023', '188'],
    ['Ash', null, null],
  ]);
  const names = Object.keys(others).map((name) => `"${name}"`);
  expect(result.accounting.notices).toEqual([
    `passed over ${names.join(', ')} (without the source's columns)`,
  ]);
});

test("so is a JSON entry without the source's records", async () => {
  const entries = { 'a.json': '{"towns": [{"town": "Ash"}]}', 'meta.json': '{"town": "all"}' };
  expect(await (await read(entries, { records: 'towns' })).values()).toEqual([['Ash', null, null]]);
});

test.each([
  ['damaged', Buffer.from('1f8b0800', 'hex'), /in "b", it is a damaged/],
  ['packed in another way', 'Rar!', /in "b", it is packed/],
  ['broken JSON', '[{"town": "Ash"', /in "b", it is not valid JSON/],
])('an entry that is %s may be data, and rejects the zip', async (_, content, message) => {
  expect((await read({ a: DATA, b: content })).rejection).toMatch(message);
});

test('an amount that is merged down is in each of its rows, with a notice', async () => {
  const rows = [['item', 'freight'], ['a', 9.5], ['b']];
  const bytes = await workbookOf({ A: rows }, { merges: { A: ['B2:B3'] } });
  const result = await readFiles(sourceOf({ item: 'text', freight: 'decimal(9,2)' }), { bytes });
  expect(await result.values()).toEqual([
    ['a', '9.50'],
    ['b', '9.50'],
  ]);
  expect(result.accounting.notices).toEqual([expect.stringContaining('"freight" are merged down')]);
});
