import type { ReadOptions } from '../../../pipeline/declare/source.ts';
import { LIMITS, tooManyColumns } from '../../limits.ts';
import { locateHeader, rowsForHeader } from '../../read/header-rows.ts';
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
  /** The cells of the header's last row, or of the first record where there is no header. */
  cells: string[];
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

/** Finds the delimiter and the header together: the right pair names the most declared columns. */
export function findCsvHeader(text: Bytes, read: ReadOptions, matcher: HeaderMatcher): CsvHeader {
  const [hint = '', hinted] =
    /^"?sep=([^\r\n])"?[,;\t]*(?:\r\n?|\n)/i.exec(text.read(0, 1024).toString()) ?? [];
  const stated = read.delimiter ?? hinted;
  const from = { start: Buffer.byteLength(hint), firstLine: hint ? 2 : 1 };
  const hasHeader = read.header !== false;
  const bestOf = (delimiters: readonly string[]): Candidate | undefined => {
    const candidates: Candidate[] = [];
    for (const delimiter of delimiters) {
      const dialect = { delimiter, escape: read.escape };
      const candidate = tryDelimiter(text, from, dialect, read, matcher);
      if (candidate?.score === matcher.fullScore && candidate.score > 1 && hasHeader)
        return candidate;
      if (candidate) candidates.push(candidate);
    }
    return candidates.sort(
      (a, b) => b.score - a.score || b.merit - a.merit || b.headers.length - a.headers.length,
    )[0];
  };
  // Without a header, decimal commas may cut every line alike, so a comma loses a tie.
  let best = bestOf(stated ? [stated] : hasHeader ? DELIMITERS : DELIMITERS.toReversed());
  if (!best)
    throw new Rejection(
      `it has no row ${[read.headerRow ?? 1].flat().at(-1)} to be the header. ` +
        "Check the source's headerRow.",
    );
  if (!stated && !best.score && matcher.fullScore) {
    const rare = bestOf(RARE_DELIMITERS);
    const [first = ''] = best.headers;
    if (rare && rare.score > 1) best = rare;
    else if (DELIMITERS.some((delimiter) => matcher.score(splitCells(first, { delimiter })) > 1))
      throw new Rejection(
        'its whole header is one quoted cell, as when a spreadsheet opens a CSV in one column ' +
          'and saves it. Send the original file, or split the column and save it again.',
      );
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

/**
 * Whether a space follows the delimiters in the first lines, and so belongs to them. A note or a
 * ragged row, which fits the header neither way, has no say.
 */
function isSpaced(text: Bytes, header: Candidate): boolean {
  const { delimiter, headers, cells, start } = header;
  if (cells.length < 2 || !cells.slice(1).every((cell) => cell.startsWith(' '))) return false;
  const end = start + 2 ** 16;
  const scanner = new CsvScanner(text.read(start, end), end >= text.size, {
    ...header,
    delimiter: `${delimiter} `,
  });
  let fits = false;
  while (scanner.next(0)) {
    if (scanner.cells === headers.length) fits = true;
    else {
      const record = scanner.chunk.toString('utf8', scanner.start, scanner.end);
      if (splitCells(record, header).length === headers.length) return false;
    }
  }
  return fits;
}

/**
 * `agreement` is the share of the following records that are as wide as the header. A header in the
 * first row is believed; one further down may be data cut at its decimal commas.
 */
function meritOf(headers: readonly string[], index: number, agreement: number): number {
  if (headers.length === 1) return 0.5;
  if (index === 0) return agreement + 0.6;
  const figures = headers.filter((header) => /^\d+$/.test(header)).map(Number);
  // Years and days head the columns of many reports.
  const areSteps = figures
    .slice(1)
    .every((figure, at) => Math.abs(figure - (figures[at] ?? 0)) === 1);
  const areYears = figures.every((figure) => figure >= 1900 && figure < 2100);
  return areYears || (areSteps && figures.length > 2) ? agreement : agreement * 0.4;
}

function tryDelimiter(
  text: Bytes,
  from: { start: number; firstLine: number },
  dialect: CsvDialect,
  read: ReadOptions,
  matcher: HeaderMatcher,
): Candidate | undefined {
  const isSought = read.header !== false && read.headerRow === undefined;
  const wanted = rowsForHeader(read);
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
        isSought && matcher.fullScore > 1 && matcher.score(cells) === matcher.fullScore;
      done =
        complete || records.length >= wanted || (!read.headerRow && start > LIMITS.recordBytes);
    }
    if (start === offset) length *= 4;
  }
  const rows = records.map(({ cells }, index) => ({ cells, line: index + 1 }));
  const header = locateHeader(rows, read, matcher);
  if (!header) return undefined;
  const { headers, line } = header;
  const following = rows.slice(line).filter(({ cells }) => cells.join('') !== '');
  const isAsWide = ({ cells }: (typeof rows)[number]): boolean =>
    cells.length === headers.length ||
    (!line && cells.length === headers.length + 1 && !cells.at(-1));
  const agreement = following.length ? following.filter(isAsWide).length / following.length : 1;
  const last = records[line - 1];
  const layout = { ...dialect, headers, ...from, cells: following[0]?.cells ?? [], ...last };
  if (last)
    return {
      ...layout,
      score: matcher.score(headers),
      merit: meritOf(headers, line - 1, agreement),
    };
  // If no delimiter gives the declared width, the one that cuts at all gives the clearest message.
  const merit = agreement + (layout.cells.length > 1 ? 0.01 : 0);
  return { ...layout, score: agreement > 0.5 ? matcher.fullScore : 0, merit };
}
