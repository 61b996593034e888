import { describe, expect, test } from 'vitest';
import { compilePipeline } from '../../src/pipeline/compile/compile.ts';
import { readFiles, sourceOf } from './read-files.ts';
import { workbookOf } from './workbook.ts';

/** The rows as text, which must be the same whole and in ranges. */
async function rowsOf(source, content) {
  const read = async (sizes) => {
    const result = await readFiles(source, { a: await content }, sizes);
    const rows = await result.bronze('*', 'ORDER BY _order');
    return {
      values: await result.values(),
      rows,
      refused: await result.refused(),
      ...result.files,
    };
  };
  const whole = await read({});
  expect(await read({ splitBytes: 24 })).toEqual(whole);
  return whole.values.map(String);
}

describe('header: false', () => {
  const source = sourceOf({ shop: 'text', sales: 'decimal(8,2)' }, { header: false });
  test.each(
    Object.entries({
      CSV: 'a,1.5\nb,2.25\n',
      'semicolons and decimal commas': 'a;1,5\nb;2,25\n',
      'closing delimiters': 'a|1.5|\nb|2.25|\n',
      'a file that has the header after all': 'shop,sales\na,1.5\nb,2.25\n',
      'a sheet': workbookOf({ One: [[], ['a', 1.5], ['b', 2.25]], Empty: [] }),
      'JSON arrays': '[["a", 1.5], ["b", 2.25]]',
    }),
  )('%s', async (_, content) => {
    expect(await rowsOf(source, content)).toEqual(['a,1.50', 'b,2.25']);
  });
});

test('a header of several rows is joined, and skipped where it is repeated', async () => {
  const columns = { shop: 'text', sales_2024: 'integer', sales_2025: 'integer', notes: 'text' };
  const header = 'Shop,Sales,,\n,2024,2025,Notes\n';
  const text = `Title\n${header}a,1,2,x\n${header}b,7,9,y\n`;
  expect(await rowsOf(sourceOf(columns, { headerRow: [2, 3] }), text)).toEqual([
    'a,1,2,x',
    'b,7,9,y',
  ]);
});

describe('fillDown', () => {
  const source = sourceOf({ shop: { type: 'text', fillDown: true }, item: 'text', n: 'integer' });
  test('reaches over a page, past subtotals, and not into notes', async () => {
    const text = 'item,shop,n\nx,a,11\nitem,shop,n\ny,,12\n,,23\nz,b,4\nw,,15\n,,19\n\nA note,,\n';
    expect(await rowsOf(source, text)).toEqual(['a,x,11', 'a,y,12', 'b,z,4', 'b,w,15']);
  });
  test('stops at a broken row, which may have begun another group', async () => {
    expect(await rowsOf(source, 'shop,item,n\na,x,1\nb,y,2,2\n,z,7\n')).toEqual(['a,x,1', ',z,7']);
  });
  test('fills the fields that JSON records lack', async () => {
    const json = '[{"shop":"a","n":1},{"n":2},{"shop":null,"n":4}]';
    expect(await rowsOf(source, json)).toEqual(['a,,1', 'a,,2', 'a,,4']);
  });
});

describe('unpivot', () => {
  const unpivot = { name: 'day', value: 'n' };
  const source = sourceOf({ shop: 'text', day: 'date', n: 'integer' }, { unpivot });
  const expected = ['a,2025-04-03,1', 'a,2025-04-04,2', 'b,2025-04-04,7'];
  test.each(
    Object.entries({
      'headers that prove the date order over no cell':
        'shop,03/04/2025,04/04/2025,13/04/2025\na,1,2,\nb,,7,\nc,,,\n',
      'a sheet': workbookOf({
        One: [
          ['2025-04-03', 'shop', '2025-04-04'],
          [1, 'a', 2],
          [null, 'b', 7],
        ],
      }),
      JSON: '[{"shop":"a","2025-04-03":1,"2025-04-04":2},{"shop":"b","2025-04-04":7}]',
    }),
  )('%s', async (_, content) => {
    expect(await rowsOf(source, content)).toEqual(expected);
  });

  test('counts each cell as a row, with an order of its own', async () => {
    const sheet = [['shop', '2025-04-03', '2025-04-04'], ['a', 1, 'bad'], ['b'], ['c', 5, 6]];
    const result = await readFiles(source, { a: await workbookOf({ One: sheet, Two: sheet }) });
    expect(result.accounting).toMatchObject({ read: 10, loaded: 6, quarantined: 2, skipped: 2 });
    expect(result.accounting).toMatchObject({ missingColumns: [], extraColumns: [] });
    const summary =
      'list(_row::INT ORDER BY _order) AS rows, count(DISTINCT _order)::INT AS orders';
    expect(await result.bronze(summary)).toEqual([{ rows: [1, 3, 3, 1, 3, 3], orders: 6 }]);
  });

  describe('a column of totals', () => {
    const columns = { shop: 'text', day: 'text', n: 'integer' };
    const months = sourceOf(columns, { unpivot });
    const cells = ['a,Jan,10', 'a,Feb,25', 'b,Jan,7', 'b,Feb,114'];

    test('is left out if it is called so', async () => {
      expect(await rowsOf(months, 'shop,Jan,Feb,Total\na,10,25,35\nb,7,114,121\n')).toEqual(cells);
    });

    test.each([
      'shop,Jan,Feb,Q1\na,10,25,35\nb,7,114,121\nc,,,\nd,?,4,9\n',
      'shop,Q1,Jan,Feb\na,35,10,25\nb,121,7,114\n',
      'shop,Jan,Feb,Q1,Apr\na,10,25,35,1\nb,7,114,121,2\n',
    ])('rejects the file if it adds up in every row: %j', async (a) => {
      expect((await readFiles(months, { a })).rejection).toMatch(/"Q1" adds up.*Declare it/);
      const declared = sourceOf({ ...columns, q1: 'integer' }, { unpivot });
      expect((await readFiles(declared, { a })).rejection).toBeUndefined();
    });

    test.each(['a,1,2,3\n', 'a,10,25,35\nb,7,114,121\nc,1,1,5\n'])('is not in %j', async (rows) => {
      const { rejection } = await readFiles(months, { a: `shop,Jan,Feb,Mar\n${rows}` });
      expect(rejection).toBeUndefined();
    });
  });

  test("with extra: 'drop', quotes no cell under a header that does not fit", async () => {
    const hiding = { ...source, read: { ...source.read, extra: 'drop', hideUndeclared: true } };
    const result = await readFiles(hiding, { a: 'shop,2025-04-03,Passport\na,1,XB-22\n' });
    const refused = await result.refused();
    expect(refused).toMatchObject([{ _raw: '{"shop":"a","day":"Passport"}' }]);
    expect(JSON.stringify(refused)).not.toContain('XB-22');
  });
});

test.each([
  [{ header: false, headerRow: 2 }, /headerRow: header: false says/],
  [{ headerRow: [2, 1] }, /from top to bottom/],
  [{ header: false, unpivot: { name: 'year', value: 'n' } }, /cannot go with header: false/],
  [{ unpivot: { name: 'n', value: 'n' } }, /two different columns/],
  [{ unpivot: { name: 'yeer', value: 'n' } }, /no column "yeer".*year/],
  [{ unpivot: { name: 'shop', value: 'n' } }, /cannot have fillDown/],
])('validate refuses %j', async (options, message) => {
  const columns = {
    shop: { type: 'text', fillDown: true },
    year: { type: 'integer' },
    n: { type: 'integer' },
  };
  const declaration = { name: 'c', sources: { things: { match: '*', ...options, columns } } };
  await expect(compilePipeline({ declaration, files: {} })).rejects.toThrow(message);
});

describe('a file whose first 100,000 rows all fail', () => {
  const columns = { id: 'integer', shop: 'text' };
  const [bad, good] = [(rows) => 'x,a\n'.repeat(rows), (rows) => '1,a\n'.repeat(rows)];

  test('is rejected without reading on', async () => {
    // A second header would reject it with another message, if it were reached.
    const text = `id,shop\n${bad(200_000)}shop,id\n${bad(100)}`;
    const { rejection } = await readFiles(sourceOf(columns), { a: text });
    expect(rejection).toMatch(/none of its first 100,000 rows can be read.*at line 2 /);
  });

  test('is not rejected, early or late, if a lake of format 1 holds it', async () => {
    const text = `id,shop\n${bad(135_000)}${good(5)}`;
    const { accounting } = await readFiles(sourceOf(columns), { a: text }, { isFormat1: true });
    expect(accounting).toMatchObject({ loaded: 5, quarantined: 135_000 });
  });

  test('is not one with as many bad rows further on, in a range of their own', async () => {
    const text = `id,shop\n${good(140_000)}${bad(135_000)}`;
    const source = sourceOf(columns, { maxBadRows: 0.5 });
    const { accounting } = await readFiles(source, { a: text }, { splitBytes: 600_000 });
    expect(accounting).toMatchObject({ loaded: 140_000, quarantined: 135_000 });
  });
});

test('a file of format 1 is rejected if its source can no longer read any row', async () => {
  const files = { a: `id\n${'x\n'.repeat(11)}` };
  const { rejection } = await readFiles(sourceOf({ id: 'integer' }), files, { isFormat1: true });
  expect(rejection).toMatch(/11 of its 11 rows cannot be read/);
});
