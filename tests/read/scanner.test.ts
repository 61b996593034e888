import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CsvScanner } from '../../src/ingest/formats/csv/csv-scanner.ts';

const pieces = fc.constantFrom(
  'a',
  ',',
  ',',
  ', ',
  '\n',
  '\n',
  '\r\n',
  '\r',
  '"',
  '""',
  ' ',
  '"a\nb"',
  '"a\r\n,\n"',
  'a,b\n',
);

test('skimming finds the same records as scanning', () => {
  const recordsBy = (step, text, isLast, delimiter, width) => {
    const scanner = new CsvScanner(Buffer.from(text), isLast, { delimiter }, width);
    const records = [];
    while (scanner[step](1))
      records.push([scanner.start, scanner.end, scanner.after, scanner.lines, scanner.broken]);
    return records;
  };
  const text = fc.array(pieces, { maxLength: 16, size: 'max' }).map((parts) => parts.join(''));
  fc.assert(
    fc.property(text, fc.boolean(), fc.constantFrom(',', ',', ', ', ''), fc.nat(3), (...given) => {
      expect(recordsBy('skim', ...given)).toEqual(recordsBy('next', ...given));
    }),
    { numRuns: 20_000 },
  );
});
