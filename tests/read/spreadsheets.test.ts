import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import CFB from 'cfb';
import { describe, expect, test } from 'vitest';
import { textOf } from '../../src/ingest/cells/cell.ts';
import { bufferBytes } from '../../src/ingest/formats/bytes.ts';
import { openTables } from '../../src/ingest/formats/open-tables.ts';
import { textAddsUp } from '../../src/ingest/formats/spreadsheet/formulas.ts';
import { UnpackBudget } from '../../src/ingest/limits.ts';
import { HeaderMatcher } from '../../src/ingest/read/headers.ts';
import { binaryWorkbookOf, odsOf, record, wide, words } from './other-workbooks.ts';
import { readFiles, sourceOf, workspace } from './read-files.ts';
import { formula, workbookOf } from './workbook.ts';

const fixture = (name) => readFileSync(join(import.meta.dirname, '../fixtures/spreadsheets', name));

/** Each sheet's rows as the format gives them. A row that adds up others ends in "Σ". */
function sheetsOf(bytes) {
  const { read } = sourceOf({});
  const budget = new UnpackBudget(bytes.length);
  return workspace.withScratch(async (scratch) => {
    const context = { read, matcher: new HeaderMatcher([]), workspace, scratch, budget };
    const sheets = {};
    for await (const table of openTables(bufferBytes(bytes), context)) {
      sheets[table.sheet] = [table.headers.join('|')];
      for await (const rows of table.rows()) {
        for (const { cells, addsUp } of rows) {
          const texts = cells.map((cell) => (cell.kind === 'error' ? 'ERROR' : textOf(cell)));
          sheets[table.sheet].push(texts.join('|') + (addsUp ? 'Σ' : ''));
        }
      }
    }
    return sheets;
  });
}

test.each(['xlsx', 'xls', 'ods'])('a workbook saved as .%s gives the same cells', async (kind) => {
  expect(await sheetsOf(fixture(`hires.${kind}`))).toEqual({
    'Hires & more': [
      'depot|tool|code|day|hours|share|charge|balance',
      'Łódź|big  saw\nblue|00417|2025-03-04|26:30:00|0.125|-19.99|-19.99',
      'Łódź|drill|ERROR|2025-03-05 08:15:00|||0.3|-19.69',
      '||||||-19.69Σ',
      'twin|twin',
      'twin|twin',
      '||||||-19.69Σ',
    ],
  });
});

test('a binary workbook has dates from 1904, errors, merges, totals and hidden sheets', async () => {
  const double = (value) => Buffer.from(new Float64Array([value]).buffer);
  const row = (index) => record(0, words(index));
  const header = [row(0), record(6, words(0, 0), wide('day')), record(18, words(0, 0))];
  const sumOfB2ToB3 = Buffer.from('2501000000020000000100010019100000', 'hex');
  const rows = [
    ...header,
    ...[row(1), record(5, words(0, 1), double(1)), record(2, words(1, 0, (150 << 2) | 3))],
    ...[row(2), record(6, words(0, 0), wide('beneath')), record(3, words(1, 0), Buffer.of(7))],
    ...[row(3), record(9, words(1, 0), double(1.5), Buffer.alloc(2), words(17), sumOfB2ToB3)],
    record(176, words(1, 2, 0, 0)),
  ];
  const bytes = await binaryWorkbookOf({ Shown: rows, Hidden: header }, ['größe']);
  expect(await sheetsOf(bytes)).toEqual({
    Shown: ['day|größe', '1904-01-02|1.5', '1904-01-02|ERROR', '|1.5Σ'],
  });
});

describe('merged cells', () => {
  const merged = async (rows, ranges) =>
    (await sheetsOf(await workbookOf({ A: rows }, { merges: { A: ranges } }))).A.slice(1);

  test('a block shows its first cell alone, in each of its rows', async () => {
    const rows = [
      ['a', 'b', 'c'],
      ['x', 'old', 1],
      ['old', 'old', 2],
      [null, null, 3],
    ];
    expect(await merged(rows, ['A2:B3'])).toEqual(['x||1', 'x||2', '||3']);
  });

  test('an empty merge hides what lies beneath it', async () => {
    expect(await merged([['a', 'b'], [], ['old', 1]], ['A2:A3'])).toEqual(['', '|1']);
  });

  test('a record that is two rows tall counts once', async () => {
    const rows = [
      ['a', 'b'],
      ['x', 5],
      ['x', 5],
      ['y', 7],
    ];
    expect(await merged(rows, ['B2:B3', 'A2:A3'])).toEqual(['x|5', '', 'y|7']);
  });

  test('they are all found, wherever the chunks of a long sheet end', async () => {
    const groups = Array.from({ length: 12_000 }, (_, group) => group);
    const rows = [
      ['a', 'b'],
      ...groups.flatMap((group) => [
        [group, 1],
        [null, 2],
      ]),
    ];
    const ranges = groups.map((group) => `A${2 * group + 2}:A${2 * group + 3}`);
    expect(await merged(rows, ranges)).toEqual(groups.flatMap((at) => [`${at}|1`, `${at}|2`]));
  });
});

describe('a formula in C10', () => {
  test.each([
    'SUM(C2:C9)',
    'SUBTOTAL(9,$C$2:$C$9)',
    'C5+C9',
    'ROUND(SUM(C2:C4,C8),2)',
    'SUM(C11:C20)',
    'SUBTOTAL(109,Sales[Amount])',
  ])('%s adds up other rows', (text) => expect(textAddsUp(text, 10, 2)).toBe(true));

  test.each([
    'SUM(A10:B10)',
    'C9+B10',
    'SUM(B$2:B10)',
    'B10/SUM(B2:B20)',
    'C9',
    'C9+1',
    'C9*C8',
    'SUBTOTAL(3,C$1:C9)+1',
    'SUM(March!C2:C9)',
    'SUM(Sales[@[Jan]:[Mar]])',
  ])('%s is data', (text) => expect(textAddsUp(text, 10, 2)).toBe(false));

  test('a cell that shares it is judged alike', async () => {
    const first = formula('SUM(B2:B2)', 1, 't="shared" ref="B3:B5" si="0"');
    const rows = [
      ['a', 'b'],
      ['x', 1],
      ['', first],
      ['y', 2],
      ['', formula('', 2, 't="shared" si="0"')],
    ];
    expect((await sheetsOf(await workbookOf({ A: rows }))).A.slice(1)).toEqual([
      'x|1',
      '|1Σ',
      'y|2',
      '|2Σ',
    ]);
  });
});

describe('a workbook is rejected', () => {
  const compound = (name, content) => {
    const file = CFB.utils.cfb_new();
    CFB.utils.cfb_add(file, name, content);
    return CFB.write(file, { type: 'buffer' });
  };
  const cell = (attributes, text = 'id') =>
    `<table:table-cell ${attributes}><text:p>${text}</text:p></table:table-cell>`;
  const row = (count, cells) =>
    `<table:table-row table:number-rows-repeated="${count}">${cells}</table:table-row>`;
  const [begin97, begin95] = ['090802000006', '090802000005'];

  test.each([
    ['with a password', () => compound('EncryptedPackage', Buffer.alloc(9)), /password/],
    [
      '.xls with a password',
      () => compound('Workbook', Buffer.from(`${begin97}2f0000000a000000`, 'hex')),
      /password/,
    ],
    ['.ods with a password', () => odsOf('', '<manifest:encryption-data/>'), /password/],
    ['of Excel 95', () => compound('Book', Buffer.from(begin95, 'hex')), /Excel 95/],
    ['cut short', () => fixture('hires.xls').subarray(0, 3000), /damaged workbook/],
    ['with endless rows', () => odsOf(row(1e9, cell(''))), /limit/],
    [
      'with endless columns',
      () => odsOf(row(1, cell('table:number-columns-repeated="1000000000"'))),
      /more columns/,
    ],
    [
      'with endless cells',
      () => odsOf(row(1e6, cell('table:number-columns-repeated="16000"'))),
      /unpacks to more/,
    ],
    [
      'with endless spaces',
      () => odsOf(row(1, cell('', '<text:s text:c="100000000"/>'))),
      /longer than the limit/,
    ],
  ])('%s', async (_, make, message) => {
    const { rejection } = await readFiles(sourceOf({ id: 'text' }), { file: await make() });
    expect(rejection).toMatch(message);
  });
});
