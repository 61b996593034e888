import type { ReadOptions } from '../../../pipeline/declare/source.ts';
import { LIMITS, tooManyColumns } from '../../limits.ts';
import type { HeaderMatcher } from '../../read/headers.ts';
import { Rejection } from '../../rejection.ts';
import { type Bytes, sliceBytes } from '../bytes.ts';
import type { ReadContext, Table } from '../format.ts';
import type { CsvBody, CsvDialect, CsvLayout } from './csv-body.ts';
import { rowsOf } from './csv-records.ts';
import { CsvScanner, splitCells } from './csv-scanner.ts';

const DELIMITERS = [',', ';', '\t', '|'];
/** Tried only where none of the usual ones gives a declared header. */
const RARE_DELIMITERS = ['~', '^', ':', '\u0001', '\u001f', ' '];

export interface CsvHeader extends CsvLayout {
  /** Where the records start. */
  start: number;
  firstLine: number;
}

interface Candidate extends CsvHeader {
  /** The declared columns that the header names. */
  score: number;
  /** How much like a table the text looks this way. */
  merit: number;
}

export async function* csvFormat(
  text: Bytes,
  { read, matcher }: ReadContext,
): AsyncGenerator<Table> {
  const { start, ...header } = findCsvHeader(text, read, matcher);
  yield csvTable({ ...header, bytes: sliceBytes(text, start), firstRow: 1 });
}

export function csvTable(csv: CsvBody): Table {
  return { format: 'csv', headers: csv.headers, keyed: false, csv, rows: () => rowsOf(csv) };
}

/** Works out the delimiter and the header's row together: the right pair names the most declared columns. */
export function findCsvHeader(text: Bytes, read: ReadOptions, matcher: HeaderMatcher): CsvHeader {
  const [hint = '', hinted] =
    /^"?sep=([^\r\n])"?[,;\t]*(?:\r\n?|\n)/i.exec(text.read(0, 1024).toString()) ?? [];
  const stated = read.delimiter ?? hinted;
  const from = { start: Buffer.byteLength(hint), firstLine: hint ? 2 : 1 };
  const bestOf = (delimiters: readonly string[]): Candidate | undefined => {
    const candidates: Candidate[] = [];
    for (const delimiter of delimiters) {
      const dialect = { delimiter, escape: read.escape };
      const candidate = tryDelimiter(text, from, dialect, read.headerRow, matcher);
      if (candidate?.score && candidate.score === matcher.columns.length && candidate.score > 1)
        return candidate;
      if (candidate) candidates.push(candidate);
    }
    return candidates.sort(
      (a, b) => b.score - a.score || b.merit - a.merit || b.headers.length - a.headers.length,
    )[0];
  };
  let best = bestOf(stated ? [stated] : DELIMITERS);
  if (!best)
    throw new Rejection(
      `it has no row ${read.headerRow ?? 1} to be the header. Check the source's headerRow.`,
    );
  if (!stated && !best.score && matcher.columns.length) {
    const rare = bestOf(RARE_DELIMITERS);
    if (rare && rare.score > 1) best = rare;
  }
  if (!stated && isSpaced(text, best)) {
    return {
      start: best.start,
      firstLine: best.firstLine,
      delimiter: `${best.delimiter} `,
      escape: read.escape,
      headers: best.headers.map((header) => header.trim().replace(/^"(.*)"$/, '$1')),
    };
  }
  const { headers, start, firstLine } = best;
  return {
    delimiter: stated ?? (headers.length > 1 ? best.delimiter : ''),
    escape: read.escape,
    headers,
    start,
    firstLine,
  };
}

/** Whether a space follows every delimiter, in the header and in the first records, and so belongs to it. */
function isSpaced(text: Bytes, header: CsvHeader): boolean {
  const { delimiter, headers, start } = header;
  if (headers.length < 2 || !headers.slice(1).every((header) => header.startsWith(' ')))
    return false;
  const end = start + 2 ** 16;
  const scanner = new CsvScanner(text.read(start, end), end >= text.size, {
    ...header,
    delimiter: `${delimiter} `,
  });
  let [fitting, others] = [0, 0];
  while (scanner.next(0)) {
    if (scanner.cells === headers.length) fitting++;
    else if (scanner.end > scanner.start) others++;
  }
  return fitting > 0 && !others;
}

/**
 * `agreement` is the share of the following records that are as wide as the header. A header in the first row is
 * believed; one further down may be data cut at its decimal commas.
 */
function meritOf(headers: readonly string[], index: number, agreement: number): number {
  if (headers.length === 1) return 0.5;
  if (index === 0) return agreement + 0.6;
  return headers.some((header) => /^\d+$/.test(header)) ? agreement * 0.4 : agreement;
}

function tryDelimiter(
  text: Bytes,
  from: { start: number; firstLine: number },
  dialect: CsvDialect,
  headerRow: number | undefined,
  matcher: HeaderMatcher,
): Candidate | undefined {
  const wanted = headerRow ?? LIMITS.titleRows;
  const records: { cells: string[]; start: number; firstLine: number }[] = [];
  let { start, firstLine } = from;
  let length = 2 ** 15;
  let done = false;
  while (!done && start < text.size) {
    const offset = start;
    const chunk = text.read(offset, offset + length);
    const scanner = new CsvScanner(chunk, offset + length >= text.size, dialect);
    while (!done && scanner.next(firstLine)) {
      if (scanner.cells > LIMITS.columns && !records.length) throw tooManyColumns();
      const record = chunk.toString('utf8', scanner.start, scanner.end);
      const cells =
        scanner.broken || scanner.cells > LIMITS.columns ? [record] : splitCells(record, dialect);
      start = offset + scanner.after;
      firstLine += scanner.lines;
      records.push({ cells, start, firstLine });
      const complete =
        !headerRow && matcher.columns.length > 1 && matcher.score(cells) === matcher.columns.length;
      done = complete || records.length >= wanted || (!headerRow && start > LIMITS.recordBytes);
    }
    if (start === offset) length *= 4;
  }
  const rows = records.map(({ cells }) => cells);
  const index = headerRow ? headerRow - 1 : matcher.findHeader(rows);
  const header = records[index];
  if (!header) return undefined;
  const following = rows.slice(index + 1).filter((cells) => cells.join('') !== '');
  const alike = following.filter((cells) => cells.length === header.cells.length).length;
  return {
    ...dialect,
    headers: header.cells,
    start: header.start,
    firstLine: header.firstLine,
    score: matcher.score(header.cells),
    merit: meritOf(header.cells, index, following.length ? alike / following.length : 1),
  };
}
