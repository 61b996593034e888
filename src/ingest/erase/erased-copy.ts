// Makes the copy of a source file that lacks a subject's records. It works on tables of cells, and
// so needs no code for any one format. A file is read up to three times: to look for such records,
// to note how its source reads it, and to write the copy.
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { type CompiledSource, ReadOptions } from '../../pipeline/declare/source.ts';
import type { Bytes } from '../formats/bytes.ts';
import { type Heading, SIGNATURE, type StoredRow } from '../formats/cell-file.ts';
import { pointIsCustomIn, type Row, type Table } from '../formats/format.ts';
import { openTables } from '../formats/open-tables.ts';
import { UnpackBudget } from '../limits.ts';
import { HeaderMatcher } from '../read/headers.ts';
import { rawOf } from '../read/row-classifier.ts';
import { type FrozenReading, freezeReading } from './freeze-reading.ts';
import { RecordMatcher } from './record-matcher.ts';
import type { Subject } from './subject.ts';

export interface FileToSearch {
  bytes: Bytes;
  path: string;
  fileDate: string | null;
  /** Without one, the file is read with no declaration. */
  source?: CompiledSource;
}

export interface Findings {
  /**
   * How many records are the subject's, and how many headers quote the value. With neither, there
   * is no copy.
   */
  records: number;
  headers: number;
  hasColumn: boolean;
}

/** Throws a `Rejection` for a file that cannot be read. */
export async function writeErasedCopy(
  workspace: Workspace,
  file: FileToSearch,
  subject: Subject,
  copyPath: string,
): Promise<Findings> {
  const { bytes, source } = file;
  const matcher = new HeaderMatcher(source?.columns ?? []);
  const read = source?.read ?? ReadOptions.parse({});
  const eachTable = <T>(work: (tables: AsyncIterable<Table>) => Promise<T>): Promise<T> =>
    workspace.withScratch((scratch) => {
      const budget = new UnpackBudget(bytes.size);
      return work(
        openTables(bytes, { read, matcher, workspace, scratch, budget, everySheet: true }),
      );
    });
  const mapTables = <T>(work: (table: Table, index: number) => Promise<T>): Promise<T[]> =>
    eachTable(async (tables) => {
      const results: T[] = [];
      for await (const table of tables) results.push(await work(table, results.length));
      return results;
    });
  const search = (readings: readonly (FrozenReading | undefined)[]): Promise<Survey[]> =>
    mapTables((table, index) => survey(table, subject, matcher, readings[index]));

  let surveys = await search([]);
  if (!holdsSubject(findingsOf(surveys))) return findingsOf(surveys);
  const readings = source
    ? await mapTables((table) => freezeReading(table, file, source, matcher))
    : [];
  // The first search took a cell such as 03/04/1990 both ways.
  if (readings.some((reading) => Object.keys(reading?.conventions ?? {}).length))
    surveys = await search(readings);
  const findings = findingsOf(surveys);
  if (holdsSubject(findings)) {
    await eachTable((tables) =>
      pipeline(
        linesOf(tables, surveys, readings, subject),
        createGzip({ level: 1 }),
        createWriteStream(copyPath),
      ),
    );
  }
  return findings;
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
  hasColumn: boolean;
}

async function survey(
  table: Table,
  subject: Subject,
  matcher: HeaderMatcher,
  reading?: FrozenReading,
): Promise<Survey> {
  const records = new RecordMatcher(subject, table, matcher, reading?.conventions);
  const matches = new Set<number>();
  let rows = 0;
  for await (const batch of table.rows()) {
    for (const row of batch) if (records.matches(row)) matches.add(row.number);
    rows += batch.length;
  }
  const headers = table.headers.map((header) =>
    matcher.columnsFor(header, table.keyed).length ? header : subject.redact(header),
  );
  const redactedHeaders = headers.filter((header, place) => header !== table.headers[place]).length;
  return { headers, redactedHeaders, rows, matches, hasColumn: records.hasColumn };
}

function findingsOf(surveys: readonly Survey[]): Findings {
  return {
    records: surveys.reduce((sum, { matches }) => sum + matches.size, 0),
    headers: surveys.reduce((sum, { redactedHeaders }) => sum + redactedHeaders, 0),
    hasColumn: surveys.some(({ hasColumn }) => hasColumn),
  };
}

async function* linesOf(
  tables: AsyncIterable<Table>,
  surveys: readonly Survey[],
  readings: readonly (FrozenReading | undefined)[],
  subject: Subject,
): AsyncGenerator<string> {
  const line = (value: Heading | StoredRow): string => `${JSON.stringify(value)}\n`;
  yield SIGNATURE;
  let index = 0;
  for await (const table of tables) {
    const { headers, redactedHeaders, rows, matches } = surveys[index] as Survey;
    const reading = readings[index++];
    const { format, entry, sheet, hidden, keyed, frozen, erased = 0 } = table;
    yield line({
      format,
      entry,
      sheet,
      hidden,
      headers,
      keyed,
      pointIsCustom: pointIsCustomIn(table),
      frozen: reading?.conventions ?? frozen,
      erased: erased + matches.size,
      rows,
    });
    const copyOf = (row: Row): StoredRow => {
      if (matches.has(row.number)) return { line: row.line, cells: [] };
      // A delimiter that closes a line of text gives no cell.
      const cells = table.csv && !row.problem ? row.cells.slice(0, headers.length) : row.cells;
      // A JSON record's text has its headers in it.
      const raw = keyed && redactedHeaders && row.raw ? subject.redact(row.raw) : row.raw;
      return {
        line: row.line,
        cells,
        raw: raw === rawOf({ ...row, cells, raw: undefined }) ? undefined : raw,
        problem: row.problem,
        isFooter: row.isFooter,
        ...reading?.marks.get(row.number),
      };
    };
    for await (const batch of table.rows()) yield batch.map((row) => line(copyOf(row))).join('');
  }
}
