import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { readFiles, sourceOf } from './read-files.ts';

// CRISOL_PROPERTY_RUNS=2000 with another CRISOL_PROPERTY_SEED searches further.
const settings = (numRuns) => ({
  seed: Number(process.env.CRISOL_PROPERTY_SEED ?? 20_250_301),
  numRuns: Number(process.env.CRISOL_PROPERTY_RUNS ?? numRuns),
});
const LONG = 30 * 60_000;
const two = (value) => String(value).padStart(2, '0');
const quoted = (text) => `"${text.replaceAll('"', '""')}"`;

const dialect = fc.record({
  delimiter: fc.constantFrom(',', ';', '\t', '|'),
  lineEnd: fc.constantFrom('\n', '\r\n', '\r'),
  quoteAll: fc.boolean(),
  closingDelimiter: fc.boolean(),
  finalLineEnd: fc.boolean(),
  title: fc.constantFrom([], ['Stock report', '']),
  encoding: fc.constantFrom(
    'utf-8',
    'utf-8 marked',
    'utf-16le marked',
    'utf-16be marked',
    'windows-1252',
  ),
  gzip: fc.boolean(),
});

function save(
  records,
  { delimiter, lineEnd, quoteAll, closingDelimiter, finalLineEnd, title, encoding, gzip },
) {
  const field = (text) =>
    quoteAll || /["\r\n]/.test(text) || text.includes(delimiter) ? quoted(text) : text;
  const lines = records.map(
    (cells, at) => cells.map(field).join(delimiter) + (at && closingDelimiter ? delimiter : ''),
  );
  const [name, marked] = encoding.split(' ');
  const bytes = iconv.encode(
    [...title, ...lines].join(lineEnd) + (finalLineEnd ? lineEnd : ''),
    name,
    {
      addBOM: !!marked,
    },
  );
  return gzip ? gzipSync(bytes) : bytes;
}

const locale = fc.record({
  marks: fc.constantFrom(['.', ''], ['.', ','], ['.', "'"], [',', ''], [',', '.'], [',', '\u00a0']),
  money: fc.constantFrom('-#', '-$#', '(#)', '#-', '-# €'),
  date: fc.constantFrom(
    'Y-MM-DD',
    'D/M/Y',
    'M/D/Y',
    'DD.MM.Y',
    'MM-DD-y',
    'DD-N-Y',
    'N D, Y',
    'Y/MM/DD',
  ),
  twelveHours: fc.boolean(),
  booleans: fc.constantFrom(['false', 'true'], ['N', 'Y'], ['0', '1'], ['No', 'YES']),
  declared: fc.boolean(),
});

function writeNumber(value, scale, { marks: [mark, group], money }) {
  const digits = String(Math.abs(value)).padStart(scale + 1, '0');
  const whole = digits.slice(0, digits.length - scale).replace(/\B(?=(\d{3})+$)/g, group);
  const body = scale ? whole + mark + digits.slice(-scale) : whole;
  return (value < 0 ? money : money.replace(/[-()]/g, '')).replace('#', body);
}

function writeDate(date, { date: layout }) {
  const [Y, M, D] = [date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()];
  const fields = {
    Y,
    M,
    D,
    MM: two(M),
    DD: two(D),
    y: two(Y % 100),
    N: date.toUTCString().slice(8, 11),
  };
  return layout.replace(/MM|DD|[YMDyN]/g, (field) => fields[field]);
}

function writeTime(date, { twelveHours }) {
  const [hour, rest] = [date.getUTCHours(), date.toISOString().slice(13, 19)];
  return twelveHours ? `${hour % 12 || 12}${rest} ${hour < 12 ? 'AM' : 'PM'}` : two(hour) + rest;
}

const optional = (arbitrary) => fc.option(arbitrary, { freq: 8 });
const text = fc.string({
  unit: fc.constantFrom(...'ab1 ,;|\t"\'\\\n\réñ€’'),
  minLength: 1,
  maxLength: 8,
});
const moment = fc
  .integer({ min: 0, max: 2_000_000_000 })
  .map((seconds) => new Date(seconds * 1000));
const record = fc.tuple(
  optional(text),
  optional(fc.integer()),
  optional(fc.integer()),
  optional(moment),
  optional(moment),
  optional(fc.boolean()),
);
const COLUMNS = {
  id: { type: 'integer', required: true },
  note: 'text',
  units: 'integer',
  amount: 'decimal(14,2)',
  day: 'date',
  at: 'timestamp',
  paid: 'boolean',
};

test(
  'a table saved in any dialect, encoding and locale reads back the same, or is rejected with the setting',
  async () => {
    let loadedFiles = 0;
    const { numRuns } = settings(120);
    const property = fc.asyncProperty(
      fc.array(record, { maxLength: 12 }),
      dialect,
      locale,
      fc.boolean(),
      async (records, how, where, split) => {
        const cellsWith = (writers) =>
          records.map((values, id) => [
            String(id),
            ...values.map((value, at) => (value === null ? null : writers[at](value))),
          ]);
        const written = cellsWith([
          String,
          (units) => writeNumber(units, 0, where),
          (cents) => writeNumber(cents, 2, where),
          (day) => writeDate(day, where),
          (at) => `${writeDate(at, where)} ${writeTime(at, where)}`,
          (paid) => where.booleans[Number(paid)],
        ]);
        const expected = cellsWith([
          String,
          String,
          (cents) => (cents / 100).toFixed(2),
          (day) => day.toISOString().slice(0, 10),
          (at) => at.toISOString().slice(0, 19).replace('T', ' '),
          String,
        ]);
        const options = where.declared
          ? { dates: where.date.startsWith('M') ? 'mdy' : 'dmy', decimalMark: where.marks[0] }
          : {};
        if (how.encoding === 'windows-1252') options.encoding = how.encoding;
        const bytes = save(
          [
            ['ID', 'Note', 'Units', 'Amount', 'Day', 'At', 'Paid?'],
            ...written.map((cells) => cells.map((cell) => cell ?? '')),
          ],
          how,
        );
        const result = await readFiles(
          sourceOf(COLUMNS, options),
          { 'a.csv': bytes },
          split ? { splitBytes: Math.ceil(bytes.length * 0.6) } : {},
        );
        if (result.rejection) {
          expect(where.declared).toBe(false);
          expect(result.rejection).toMatch(/Set (dates|decimalMark):/);
          return;
        }
        loadedFiles++;
        expect(await result.values()).toEqual(expected);
        expect(result.accounting).toMatchObject({
          read: records.length,
          loaded: records.length,
          quarantined: 0,
          skipped: 0,
        });
      },
    );
    await fc.assert(property, settings(120));
    expect(loadedFiles).toBeGreaterThan(numRuns * 0.8);
  },
  LONG,
);

/** For each type: cells that are usual, and cells on either side of each rule. */
const CELLS = {
  text: [
    ['plain', 'x y'],
    [
      '',
      ' ',
      'NULL',
      ' - ',
      '-',
      'Total',
      'a,b',
      'a;b',
      'two\nlines',
      'cr\rlf\r\n',
      '5" nail',
      '\u00a0',
      '\ufeffb',
      'é\u0000\u001f\\',
      'a',
    ],
  ],
  integer: [
    ['7', '-120'],
    [
      '',
      'NA',
      '-',
      '0042',
      '-0',
      '17850.0',
      '2.5',
      '1.000',
      '1,000',
      '3,0',
      '1e3',
      '0x10',
      '1_000',
      ' 5',
      '$12',
      '9223372036854775807',
      '9223372036854775808',
      '8999999999999999999',
      '1,234,567',
    ],
  ],
  'decimal(8,2)': [
    ['2.55', '10'],
    [
      '',
      'null',
      '-',
      '2,55',
      '0.125',
      '3.1000',
      '1.234',
      '1,234.50',
      '1.234,50',
      '$5.10',
      '-$1,000.00',
      '€3',
      '999999.99',
      '1000000',
      '1,000,000',
      '.5',
      '5.',
      '(4.00)',
      '15.299999999999999',
      '12%',
    ],
  ],
  double: [
    ['0.1', '-3'],
    [
      '',
      '\\N',
      '-0.0',
      '1e-7',
      '1.5E+20',
      '1.562',
      '1,5',
      'inf',
      'nan',
      '0.30000000000000004',
      '123456789012345678901234567890.5',
    ],
  ],
  boolean: [
    ['true', 'N'],
    ['', 'YES', 'n/a', '0', 't', '2', '-'],
  ],
  date: [
    ['2024-03-05', '2024-02-29'],
    [
      '',
      'N/A',
      '2023-02-29',
      '2100-02-29',
      '2024-04-31',
      '2024-3-5',
      '2024-03-05T00:00:00.000',
      '2024-03-05 10:00:00',
      '2024-03-05T00:00:00+02:00',
      '03/04/2025',
      '23/04/2025',
      '04/23/2025',
      '29/02/00',
      '1.2.69',
      '5-mar-24',
      '45672',
      'infinity',
      '4/23/2025 12:00:00 AM',
      '4/23/2025 0:00',
    ],
  ],
  timestamp: [
    ['2024-03-31 02:30:00', '2024-10-27T02:30:00.25'],
    [
      '',
      '2024-03-05',
      '2024-03-05 24:00:00',
      '2024-03-05 1:02',
      '2024-03-05T23:30:00Z',
      '2024-03-05 23:30:00.5-05:30',
      '2024-03-05 23:30:00+02',
      '13/4/2025 12:05 AM',
      '4/13/25 8:26',
      '4/5/2025 12:05:09 PM',
      '2024-03-05 10:00:00.1234567',
      'epoch',
    ],
  ],
};

const messyFile = fc
  .record({
    columns: fc.array(
      fc.record({
        type: fc.constantFrom(...Object.keys(CELLS)),
        required: fc.boolean(),
        onInvalid: fc.constantFrom('quarantine', 'null'),
      }),
      { minLength: 1, maxLength: 3 },
    ),
    delimiter: fc.constantFrom(',', ';'),
    lineEnd: fc.constantFrom('\n', '\r\n'),
    encoding: fc.constantFrom('utf-8', 'utf-8', 'windows-1252'),
    options: fc.record(
      {
        dates: fc.constantFrom('dmy', 'mdy'),
        decimalMark: fc.constantFrom('.', ','),
        nulls: fc.constant(['-', '7']),
        timeZone: fc.constant('Europe/Berlin'),
        skipRows: fc.constant('^plain'),
      },
      { requiredKeys: [] },
    ),
  })
  .chain((file) => {
    const { columns, delimiter, lineEnd } = file;
    const header = [...columns.map((_, at) => 'abc'[at]), 'other'].join(delimiter);
    const cells = [...columns, { type: 'text' }].map(({ type }) =>
      fc
        .tuple(fc.oneof(...CELLS[type].map((choices) => fc.constantFrom(...choices))), fc.nat(5))
        .map(([cell, whim]) =>
          !whim || /[\r\n]/.test(cell) || cell.includes(delimiter) ? quoted(cell) : cell,
        ),
    );
    const sound = fc.tuple(...cells).map((row) => row.join(delimiter));
    const damaged = fc.oneof(
      fc.constantFrom(
        '',
        header,
        delimiter.repeat(columns.length),
        `Total${delimiter}12`,
        'a note',
      ),
      fc
        .tuple(
          fc.constantFrom('"', `x${delimiter}`, ''),
          sound,
          fc.constantFrom('', delimiter, '"', '\r'),
        )
        .map((parts) => parts.join('')),
    );
    const lines = fc.array(
      fc.oneof({ arbitrary: sound, weight: 4 }, { arbitrary: damaged, weight: 1 }),
      {
        minLength: 4,
        maxLength: 40,
        size: 'max',
      },
    );
    return fc
      .tuple(lines, fc.constantFrom('', lineEnd))
      .map(([rows, last]) => ({ ...file, text: [header, ...rows].join(lineEnd) + last }));
  });

// A range goes through DuckDB's reader and a small whole file does not, so this also holds the two ways to each other.
test(
  'a messy file read as byte ranges equals the same file read whole, and every row is accounted for',
  async () => {
    let loadedFiles = 0;
    const property = fc.asyncProperty(
      messyFile,
      fc.integer({ min: 2, max: 4 }),
      async ({ columns, options, text, encoding }, parts) => {
        const source = sourceOf(
          Object.fromEntries(columns.map((column, at) => ['abc'[at], column])),
          {
            ...options,
            encoding: encoding === 'utf-8' ? undefined : encoding,
            maxBadRows: 1,
          },
        );
        const bytes = iconv.encode(text, encoding);
        const read = async (sizes) => {
          const result = await readFiles(source, { 'a.csv': bytes }, sizes);
          return {
            files: result.files,
            rows: await result.bronze('*', 'ORDER BY _order'),
            refused: await result.refused(),
          };
        };
        const whole = await read({});
        if (whole.rows.length) loadedFiles++;
        expect(await read({ splitBytes: Math.ceil(bytes.length / parts) })).toEqual(whole);
        const {
          read: rows = 0,
          loaded = 0,
          quarantined = 0,
          skipped = 0,
        } = whole.files[0].accounting ?? {};
        expect([whole.rows.length, whole.refused.length, rows]).toEqual([
          loaded,
          quarantined,
          loaded + quarantined + skipped,
        ]);
      },
    );
    await fc.assert(property, settings(80));
    expect(loadedFiles).toBeGreaterThan(settings(80).numRuns / 2);
  },
  LONG,
);
