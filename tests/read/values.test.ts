import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { sql, verbatim } from '../../src/duckdb/sql.ts';
import { castersFor, Misfit } from '../../src/ingest/cells/column-caster.ts';
import { SourceColumn } from '../../src/pipeline/declare/source.ts';
import { odsOf } from './other-workbooks.ts';
import { readFiles, sourceOf, workspace } from './read-files.ts';
import { styled, workbookOf } from './workbook.ts';

/** The value of each cell, or why it has none. The file arrives on 1 January 2025. */
function cast(column, cell, facts = {}) {
  const [caster] = castersFor(sourceOf({ value: column }), {
    format: 'csv',
    pointIsCustom: false,
    ingestedAt: '2025-01-01T00:00:00.000Z',
    ...facts,
  });
  const value = caster.cast(cell);
  return value instanceof Misfit ? value.reason : value;
}

function casts(column, examples) {
  test.each(Object.entries(examples))(`%s as ${JSON.stringify(column)}`, (cell, expected) => {
    if (expected instanceof RegExp) expect(cast(column, cell)).toMatch(expected);
    else expect(cast(column, cell)).toBe(expected);
  });
}

/** Reads a column whole, and in ranges on the fast path, which must agree. */
async function readColumn(column, cells, options = {}) {
  const lines = ['id;value', ...cells.map((cell, id) => `${id};${cell}`), ''].join('\n');
  const bytes = options.savedAs ? iconv.encode(lines, options.savedAs) : Buffer.from(lines);
  const source = sourceOf({ id: 'integer', value: column }, options.read);
  const read = async (splitBytes) => {
    const result = await readFiles(source, { 'a.csv': bytes }, { splitBytes });
    if (result.rejection) return { rejection: result.rejection };
    return {
      values: (await result.values()).map(([, value]) => value),
      refused: (await result.refused()).flatMap(({ _reasons }) => _reasons),
    };
  };
  const whole = await read(2 ** 28);
  expect(await read(bytes.length - 1)).toEqual(whole);
  return whole;
}

async function parquet(select) {
  return workspace.withScratch(async (scratch) => {
    const path = join(scratch, 'a.parquet');
    const database = await workspace.database();
    await database.session((session) => session.run(sql`COPY (${verbatim(select)}) TO ${path}`));
    return readFileSync(path);
  });
}

describe('numbers', () => {
  casts('decimal(20,2)', {
    '45.-': '45',
    '45,--': '45',
    '45,– €': '45',
    'Fr. 1’250.—': '1250',
    '1.250,-': '1250',
    '-45.-': '-45',
    '45.10-': '-45.1',
    '45-': '-45',
    '50¢': /in cents/,
    'GH¢ 50': '50',
    'R$ 7.10': '7.1',
    '15.299999999999999': '15.3',
    '0.1000000000000000055511151231257827': '0.1',
    '12345678901.230001': '12345678901.23',
    '48213377905126.337': /more decimals/,
    '1234567890123.4501': /more decimals/,
    '1.00000000000000000001': /more decimals/,
    '1,23457E+11': /lost its last digits/,
  });
  casts('decimal(38,18)', { '0.12345678901234567891': /more decimals/ });
  casts('integer', {
    '1.2E+3': '1200',
    '9.9E+10': '99000000000',
    '1E+11': /lost its last digits/,
    '-7.30419e15': /lost its last digits/,
    '5.20417733900E+11': '520417733900',
  });
  casts('double', {
    '6.02E+23': '602e21',
    '9007199254740992': '9007199254740992e0',
    '9007199254740993': /more digits than a double/,
  });

  test('a workbook has lost the digits after the 15th', () => {
    const number = (text) => cast('integer', { kind: 'number', text }, { format: 'excel' });
    expect(number('7304188120457730000')).toMatch(/lost its last digits/);
    expect(number('730418812045770')).toBe('730418812045770');
  });

  test('the fast path holds a double to its digits', async () => {
    const { values } = await readColumn('double', ['1', '2', '9007199254740993', '3']);
    expect(values).toEqual(['1.0', '2.0', '3.0']);
  });

  test('Parquet has no Excel days, and no exact integer in a large double', async () => {
    const bytes = await parquet(`FROM (VALUES (19737, 1::DOUBLE), (NULL, 12345678901234567::DOUBLE),
      (NULL, 123456789012345::DOUBLE)) AS rows(day, id)`);
    const result = await readFiles(sourceOf({ day: 'date', id: 'integer' }), { bytes });
    expect(await result.values()).toEqual([[null, '123456789012345']]);
    expect((await result.refused()).map(({ _reasons }) => _reasons[0])).toEqual([
      expect.stringMatching(/count of days/),
      expect.stringMatching(/lost its last digits/),
    ]);
  });
});

describe('currencies', () => {
  test('the one that most amounts have loads, with the bare amounts', async () => {
    const cells = ['€1', '$2', '$3', '$4', '5', '6 USD', '£7', '$8', '€9', 'US$10'];
    const { values, refused } = await readColumn('integer', cells);
    expect(values).toEqual(['2', '3', '4', '5', '6', '8', '10']);
    expect(refused[0]).toBe(
      'value: "€1" is in another currency than most of its column ($, US$, USD)',
    );
  });

  test('with no majority, none does', async () => {
    const { values } = await readColumn('integer', ['$1', '$2', '3 USD', '4 CAD', '5']);
    expect(values).toEqual(['5']);
  });

  test('one currency may be spelt in several ways, but not in cents', async () => {
    const { values } = await readColumn('integer', ['50¢', '¢50', '¢50', '€1', 'EUR 2', '3 €']);
    expect(values).toEqual(['1', '2', '3']);
  });

  test("a workbook's number formats count as written symbols do", async () => {
    const euros = ['[$€-407]#,##0', '#,##0.00\\ "€";[Red]\\-#,##0.00\\ "€"', '[$EUR]\\ 0', '\\€0'];
    const bare = ['#,##0.00\\ _$', '[$-409]0.0', '0 "PCS"'];
    const others = ['"£"#,##0', '_($* #,##0.00_)', '0.00\\ \\k\\r', '[$лв.-402]0'];
    const formats = [...euros, ...bare, ...others];
    const rows = formats.map((_, at) => [`r${at}`, styled(at + 1, at)]);
    const bytes = await workbookOf({ A: [['id', 'value'], ...rows, ['s', '€12']] }, { formats });
    const result = await readFiles(sourceOf({ value: 'integer' }), { bytes });
    expect((await result.values()).join()).toBe('1,2,3,4,5,6,7,12');
    expect((await result.refused()).map(({ _reasons }) => _reasons[0])).toEqual(
      [8, 9, 10, 11].map(
        (value) => `value: "${value}" is in another currency than most of its column (EUR, €)`,
      ),
    );
  });

  test("so does the currency of an OpenDocument spreadsheet's cell", async () => {
    const cells = ['EUR', 'GBP', 'EUR'].map(
      (code, at) => `office:value-type="currency" office:currency="${code}" office:value="${at}"`,
    );
    const rows = ['office:string-value="value"', ...cells].map(
      (cell) => `<table:table-row><table:table-cell ${cell}/></table:table-row>`,
    );
    const result = await readFiles(sourceOf({ value: 'integer' }), {
      bytes: await odsOf(rows.join('')),
    });
    expect(await result.values()).toEqual([['0'], ['2']]);
  });
});

test('each Parquet blob is its own text, or its own escaped bytes if it is not UTF-8', async () => {
  // The first column repeats its values, so that it is stored with a dictionary.
  const blob = (number) => `CASE hash(range) % 3 WHEN 0 THEN encode('é' || ${number})
    WHEN 1 THEN ('\\xFF' || ${number})::BLOB END`;
  const text = (number) => `CASE hash(range) % 3 WHEN 0 THEN 'é' || ${number}
    WHEN 1 THEN '\\xFF' || ${number} END`;
  const bytes = await parquet(`SELECT ${blob('range % 7')} AS few, ${blob('range')} AS many,
    ${text('range % 7')} AS few_text, ${text('range')} AS many_text FROM range(5000)`);
  const source = sourceOf({ few: 'text', many: 'text', few_text: 'text', many_text: 'text' });
  const rows = await (await readFiles(source, { bytes })).values();
  expect(rows.length).toBeGreaterThan(3000);
  expect(rows.map((row) => row.slice(0, 2))).toEqual(rows.map((row) => row.slice(2)));
});

describe('dates', () => {
  casts('date', {
    '23/04/25': '2025-04-23',
    '31/12/44': '2044-12-31',
    '23/04/45': /may be 1945 or 2045/,
    '23-Apr-54': /may be 1954 or 2054/,
    '23/04/2054': '2054-04-23',
    '23/04/69': '1969-04-23',
    99991231: '9999-12-31',
    18991230: '1899-12-30',
    12340506: /not a valid date/,
    '1er août 2025': '2025-08-01',
    'mardi 4 mars 2025': '2025-03-04',
    'mar. 4 févr. 2025': '2025-02-04',
    'miércoles, 5 de marzo de 2025': '2025-03-05',
    'Montag, 3. Mrz 2025': '2025-03-03',
    '5 FEVRIER 2025': '2025-02-05',
    '5 października 2025': '2025-10-05',
    '5. listopadu 2025': '2025-11-05',
    '5 мая 2025 г.': '2025-05-05',
    '5. tammikuuta 2025': '2025-01-05',
    '2025. március 3.': '2025-03-03',
    '5 KASIM 2025': '2025-11-05',
    'Oct. 5, 2025': '2025-10-05',
    '5 listopada 2025': /different months/,
  });
  casts(
    { type: 'date', format: '%y%m%d' },
    {
      250114: '2025-01-14',
      45672: /not a date in the format %y%m%d/,
      540423: /may be 1954/,
    },
  );
  casts({ type: 'date', format: '%b %Y' }, { 'Okt. 2025': '2025-10-01' });
  casts({ type: 'date', format: '%Y%j' }, { 2024366: '2024-12-31', 2025366: /not a date/ });
  casts(
    { type: 'timestamp', format: '%a %F (%I.%M %p) %z' },
    {
      'Tue 2025-01-14 (1.05 PM) +0100': '2025-01-14T12:05:00Z',
    },
  );

  test.each(['YYYY-MM-DD', '%d/%M/%Y', '%Y %q', '%Y-%m-%d %H:%m', '%F %I:%M'])(
    'the format %s is refused',
    (format) => expect(SourceColumn.safeParse({ type: 'date', format }).success).toBe(false),
  );

  test('the fast path too doubts a two-digit year far ahead', async () => {
    const cells = ['23/04/25', '01/01/45', '02/01/45', '23/04/54', '29/02/68', '23/04/88'];
    const { values } = await readColumn('date', cells);
    expect(values).toEqual(['2025-04-23', '2045-01-01', '1988-04-23']);
  });

  test('three pairs with dashes need a setting, or a date that must end with its year', async () => {
    const cells = ['25-01-14', '25-01-15', '25-01-16'];
    const first = async (...args) => (await readColumn(...args)).values[0];
    expect((await readColumn('date', cells)).rejection).toMatch(/"value".*dates:.*format:/);
    expect((await readColumn('date', [...cells, '25-02-30'])).rejection).toMatch(/format:/);
    expect(await first('date', [...cells, '25-01-98'])).toBe('2014-01-25');
    expect(await first('date', cells, { read: { dates: 'dmy' } })).toBe('2014-01-25');
    expect(await first({ type: 'date', format: '%y-%m-%d' }, cells)).toBe('2025-01-14');
  });

  test('a format admits no other layout, on the fast path either', async () => {
    const column = { type: 'date', format: '%m/%d/%Y' };
    const cells = ['03/04/2025', '3/5/2025', '2025-03-06', '23/04/2025', '03/07/2025'];
    const { values } = await readColumn(column, cells, { read: { dates: 'dmy' } });
    expect(values).toEqual(['2025-03-04', '2025-03-05', '2025-03-07']);
  });
});

test('booleans in other words', async () => {
  const { values } = await readColumn('boolean', ['t', 'F', 'On', 'nein', 'Sí', 'tbc']);
  expect(values).toEqual(['true', 'false', 'true', 'false', 'true']);
});

test('a text that is wrapped as a formula is unwrapped, and no other formula', async () => {
  const cells = ['a', '="007"', '"=""008"""', '=""', '="a"&"b"', '=1+1'];
  const { values } = await readColumn('text', cells);
  expect(values).toEqual(['a', '007', '008', null, '="a"&"b"', '=1+1']);
});

describe('encodings', () => {
  const CZECH = ['Pekařství U Věže', 'Řeznictví Na Růžku', 'Květiny Pomněnka'];

  test.each([
    ['windows-1250', CZECH],
    ['windows-1251', ['Булочная на углу', 'Книжная лавка', 'Цветы и подарки']],
    ['windows-1252', ['Crème brûlée', 'Café à emporter', 'Pâté de campagne']],
    ['windows-1252', ['José']],
    ['shift_jis', ['さくら書店', 'みなとベーカリー', 'かもめ工房の売店']],
    ['utf-16le', ['plain', 'text']],
    ['utf-32be', ['plain', 'text']],
  ])('%s is suggested, and read once it is stated', async (encoding, cells) => {
    const { rejection } = await readColumn('text', cells, { savedAs: encoding });
    expect(rejection).toContain(`encoding: '${encoding}'`);
    const stated = await readColumn('text', cells, { savedAs: encoding, read: { encoding } });
    expect(stated.values).toEqual(cells);
  });

  test('valid UTF-8 is read as it is, whatever code page the source states', async () => {
    const { values } = await readColumn('text', CZECH, { read: { encoding: 'windows-1250' } });
    expect(values).toEqual(CZECH);
  });
});
