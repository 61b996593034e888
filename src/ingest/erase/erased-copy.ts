// Makes the copy of a source file that lacks a subject's records. It works on tables of cells, and
// so needs no code for any one format. A file is read up to three times: to look for such records,
// to note how its source reads it, and to write the copy.
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { type CompiledSource, ReadOptions } from '../../pipeline/declare/source.ts';
import { type Bytes, fileBytes } from '../formats/bytes.ts';
import { type Heading, isWanted, SIGNATURE, type StoredRow } from '../formats/cell-file.ts';
import { placeOf, pointIsCustomIn, type Row, type Table } from '../formats/format.ts';
import { openTables } from '../formats/open-tables.ts';
import { UnpackBudget } from '../limits.ts';
import { filledDown } from '../read/fill-down.ts';
import { HeaderMatcher } from '../read/headers.ts';
import { rawOf } from '../read/row-classifier.ts';
import type { StoredFile } from '../read/specs.ts';
import { type FrozenReading, freezeReading } from './freeze-reading.ts';
import { RecordMatcher } from './record-matcher.ts';
import { quotesSubject } from './search-bytes.ts';
import type { Subject } from './subject.ts';

export interface FileToSearch
  extends Pick<StoredFile, 'path' | 'fileDate' | 'ingestedAt' | 'isFormat1' | 'encodings'> {
  bytes: Bytes;
  /** Those that it feeds. With none, the file is read with no declaration. */
  sources: readonly CompiledSource[];
}

export interface Findings {
  /**
   * How many records are the subject's, and how many headers or titles quote the value. With
   * neither, there is no copy.
   */
  records: number;
  headers: number;
  /** The sources in whose tables the column was seen. Null stands for a file of no source. */
  sourcesWithColumn: (string | null)[];
}

/** Throws a `Rejection` for a file that cannot be read. */
export async function writeErasedCopy(
  workspace: Workspace,
  file: FileToSearch,
  subject: Subject,
  copyPath: string,
): Promise<Findings> {
  const eachTable = <T>(work: (tables: AsyncIterable<SourceTable>) => Promise<T>): Promise<T> =>
    workspace.withScratch((scratch) => work(allTables(workspace, file, scratch)));
  const mapTables = <T>(work: (table: SourceTable, index: number) => Promise<T>): Promise<T[]> =>
    eachTable(async (tables) => {
      const results: T[] = [];
      for await (const table of tables) results.push(await work(table, results.length));
      return results;
    });
  const search = (readings: readonly (FrozenReading | undefined)[]): Promise<Survey[]> =>
    mapTables((table, index) => survey(table, subject, readings[index]));

  let surveys = await search([]);
  // A title or a comment may quote the value too, and a copy has neither.
  const isQuoted =
    !holdsSubject(findingsOf(surveys)) &&
    subject.isDistinctive &&
    (await quotesSubject(workspace, file.bytes, subject));
  if (!isQuoted && !holdsSubject(findingsOf(surveys))) return findingsOf(surveys);
  const readings = await mapTables(
    async ({ table, source, matcher }) => source && freezeReading(table, file, source, matcher),
  );
  // The first search took a cell such as 03/04/1990 both ways.
  if (readings.some((reading) => Object.keys(reading?.conventions ?? {}).length))
    surveys = await search(readings);
  const findings = findingsOf(surveys);
  if (isQuoted || holdsSubject(findings)) {
    await eachTable((tables) =>
      pipeline(
        linesOf(tables, surveys, readings, subject),
        createGzip({ level: 1 }),
        createWriteStream(copyPath),
      ),
    );
  }
  if (isQuoted && !(await quotesSubject(workspace, fileBytes(copyPath), subject)))
    findings.headers++;
  return findings;
}

interface SourceTable {
  table: Table;
  /** The source by whose declaration it is read. */
  source?: CompiledSource;
  matcher: HeaderMatcher;
  /**
   * What lies outside one source's JSON records includes the other sources' records, the subject's
   * too. So it is searched, but left out of the copy.
   */
  isLeftOut: boolean;
}

/**
 * Every table of a file, once. Each source reads the tables that are its own, since it knows their
 * headers, and the last one also reads the sheets that are nobody's.
 */
async function* allTables(
  workspace: Workspace,
  { bytes, sources, encodings }: FileToSearch,
  scratch: string,
): AsyncGenerator<SourceTable> {
  const seen = new Set<string>();
  // In a copy, a source that states no `records` takes the first table of a JSON file.
  const readers = sources.toSorted((a, b) => Number(!b.read.records) - Number(!a.read.records));
  for (const source of readers.length ? readers : [undefined]) {
    const context = {
      read: source?.read ?? ReadOptions.parse({}),
      matcher: new HeaderMatcher(source?.columns ?? [], source?.read),
      workspace,
      scratch,
      budget: new UnpackBudget(bytes.size),
      encodings,
      everySheet: source === readers.at(-1),
    };
    const earlier = new Set(seen);
    const entries = new Set<string | undefined>();
    for await (const table of openTables(bytes, { ...context, everySheet: true })) {
      const isFirst = !entries.has(table.entry);
      entries.add(table.entry);
      if (!isWanted(table, isFirst, context)) continue;
      const place = JSON.stringify([placeOf(table), table.records]);
      seen.add(place);
      const isLeftOut = readers.length > 1 && table.format === 'json' && table.isAside === true;
      if (!earlier.has(place))
        yield { table: filledDown(table, context), source, matcher: context.matcher, isLeftOut };
    }
  }
}

export function holdsSubject({ records, headers }: Findings): boolean {
  return records + headers > 0;
}

interface Survey {
  /** Without the value. In JSON, they are all known only at the end. */
  headers: string[];
  redactedHeaders: number;
  rows: number;
  /** The numbers of the subject's rows. */
  matches: Set<number>;
  /** By row number: the places of the subject's cells, where each unpivoted cell is a record. */
  matchingCells: Map<number, number[]>;
  hasColumn: boolean;
  source: string | null;
  isLeftOut: boolean;
}

async function survey(
  { table, source, matcher, isLeftOut }: SourceTable,
  subject: Subject,
  reading?: FrozenReading,
): Promise<Survey> {
  const records = new RecordMatcher(subject, table, matcher, reading?.conventions);
  const matches = new Set<number>();
  const matchingCells: Survey['matchingCells'] = new Map();
  let rows = 0;
  for await (const batch of table.rows()) {
    for (const row of batch) {
      const places = records.cellsIn(row);
      if (places.length) matchingCells.set(row.number, places);
      else if (records.matches(row)) matches.add(row.number);
    }
    rows += batch.length;
  }
  const headers = table.headers.map((header) =>
    matcher.columnsFor(header, table.keyed).length ? header : subject.redact(header),
  );
  const redactedHeaders = headers.filter((header, place) => header !== table.headers[place]).length;
  return {
    headers,
    redactedHeaders,
    rows,
    matches,
    matchingCells,
    hasColumn: records.hasColumn,
    source: source?.name ?? null,
    isLeftOut,
  };
}

function findingsOf(surveys: readonly Survey[]): Findings {
  const recordsIn = (some: readonly Survey[]): number =>
    some.reduce(
      (sum, { matches, matchingCells }) =>
        sum + matches.size + [...matchingCells.values()].flat().length,
      0,
    );
  return {
    records: recordsIn(surveys.filter(({ isLeftOut }) => !isLeftOut)) || recordsIn(surveys),
    headers: surveys.reduce((sum, { redactedHeaders }) => sum + redactedHeaders, 0),
    sourcesWithColumn: surveys.filter(({ hasColumn }) => hasColumn).map(({ source }) => source),
  };
}

async function* linesOf(
  tables: AsyncIterable<SourceTable>,
  surveys: readonly Survey[],
  readings: readonly (FrozenReading | undefined)[],
  subject: Subject,
): AsyncGenerator<string> {
  const line = (value: Heading | StoredRow): string => `${JSON.stringify(value)}\n`;
  yield SIGNATURE;
  let index = 0;
  for await (const { table, isLeftOut } of tables) {
    const { headers, redactedHeaders, rows, matches, matchingCells } = surveys[index] as Survey;
    const reading = readings[index++];
    if (isLeftOut) continue;
    const { format, entry, sheet, hidden, isAside, keyed, frozen, erased = 0 } = table;
    yield line({
      format,
      entry,
      sheet,
      hidden,
      isAside,
      records: table.records,
      headers,
      keyed,
      pointIsCustom: pointIsCustomIn(table),
      frozen: reading?.conventions ?? frozen,
      erased: erased + matches.size + matchingCells.size,
      rows,
    });
    const copyOf = (row: Row): StoredRow => {
      if (matches.has(row.number)) return { line: row.line, cells: [] };
      // A delimiter that closes a line of text gives no cell.
      const cells = row.cells.slice(0, table.csv && !row.problem ? headers.length : undefined);
      const blanked = matchingCells.get(row.number);
      for (const place of blanked ?? []) cells[place] = '';
      // A JSON record's text has its headers in it.
      const raw = keyed && redactedHeaders && row.raw ? subject.redact(row.raw) : row.raw;
      return {
        line: row.line,
        cells,
        raw: blanked || raw === rawOf({ ...row, cells, raw: undefined }) ? undefined : raw,
        enclosing: row.enclosing,
        problem: row.problem,
        isNotData: row.isNotData,
        ...reading?.marks.get(row.number),
      };
    };
    for await (const batch of table.rows()) yield batch.map((row) => line(copyOf(row))).join('');
  }
}
