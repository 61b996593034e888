// The task that turns source files, or a range of one, into bronze data files.
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { BronzeWriter } from '../bronze/bronze-writer.ts';
import { FastCsv } from '../fast-csv/fast-csv.ts';
import type { Bytes } from '../formats/bytes.ts';
import { placeOf } from '../formats/format.ts';
import { openTables } from '../formats/open-tables.ts';
import { UnpackBudget } from '../limits.ts';
import { Rejection, within } from '../rejection.ts';
import { filledDown } from './fill-down.ts';
import { HeaderMatcher } from './headers.ts';
import { looksLikeReport, marksOf } from './reports/survey.ts';
import type { FileRange, RangeReport, ReadResult, ReadTarget, TableReport } from './specs.ts';
import { fetched } from './stored-bytes.ts';
import { rangeTable } from './survey-task.ts';
import { TableLoader } from './table-loader.ts';
import { failsFromStart } from './verdict.ts';

const MIB = 2 ** 20;
/** Below this, casting in JavaScript takes less time than planning the SQL that would do it. */
const FAST_CSV_BYTES = MIB / 8;
/** One statement reads a core's share of the task, within these bounds. */
const [LEAST_SEGMENT_BYTES, MOST_SEGMENT_BYTES] = [6 * MIB, 32 * MIB];
/** A core idles until the first segment is full and while the last loads, so small ones pay. */
const WANTED_ROUNDS = 3;
const SMALL_TASK_BYTES = 64 * MIB;
/** At once. Each takes one of Node's four pool threads, and JavaScript cannot feed more. */
const MOST_STATEMENTS = 3;

/** The files share data files. The planner then decides, from the reports, which are accepted. */
export async function readFileRanges(
  target: ReadTarget,
  fileRanges: readonly FileRange[],
  workspace: Workspace,
): Promise<ReadResult> {
  const { threads } = workspace;
  const bytes = bytesIn(fileRanges);
  if (threads === 1 || bytes < 2 * LEAST_SEGMENT_BYTES)
    return readOn(workspace, threads, target, fileRanges);
  // When one of DuckDB's workers takes a one-thread statement, the caller's thread spins until it
  // ends, which wastes a third of the CPU time.
  const small = bytes < SMALL_TASK_BYTES;
  return workspace.withoutWorkers((workerless) => readOn(workerless, threads, target, fileRanges), {
    small,
  });
}

function bytesIn(fileRanges: readonly FileRange[]): number {
  return fileRanges.reduce(
    (sum, { file, range }) => sum + (range ? range.end - range.start : file.bytes),
    0,
  );
}

function readOn(
  workspace: Workspace,
  cores: number,
  target: ReadTarget,
  fileRanges: readonly FileRange[],
): Promise<ReadResult> {
  return workspace.withScratch(async (scratch) => {
    // DuckDB starts while the first records are routed. If it cannot, the first statement says so.
    workspace.database().catch(() => {});
    const bytes = bytesIn(fileRanges);
    const writer = new BronzeWriter(workspace, target, scratch, bytes < SMALL_TASK_BYTES);
    const statements = Math.min(cores, MOST_STATEMENTS);
    const rounds = Math.max(
      Math.ceil(bytes / statements / MOST_SEGMENT_BYTES),
      Math.min(Math.floor(bytes / statements / LEAST_SEGMENT_BYTES), WANTED_ROUNDS),
    );
    const share = bytes / statements / rounds;
    // Packed text is several times its size, so a small share says little.
    const fastCsv = new FastCsv(
      writer,
      share >= LEAST_SEGMENT_BYTES ? share : MOST_SEGMENT_BYTES,
      statements,
    );
    const task = {
      writer,
      fastCsv,
      matcher: new HeaderMatcher(target.source.columns, target.source.read),
      isTiny: bytes < FAST_CSV_BYTES,
    };
    try {
      const reports: RangeReport[] = [];
      for await (const [fileRange, content] of fetched(workspace.store, fileRanges, scratch)) {
        reports.push(await readFileRange(fileRange, content, task));
      }
      await fastCsv.finish(() => writer.flush());
      return { data: writer.data, quarantine: writer.quarantine, fileRanges: reports };
    } finally {
      await Promise.all([fastCsv.close(), writer.close()]);
    }
  });
}

interface TaskState {
  writer: BronzeWriter;
  fastCsv: FastCsv;
  matcher: HeaderMatcher;
  isTiny: boolean;
}

async function readFileRange(
  fileRange: FileRange,
  bytes: Bytes,
  task: TaskState,
): Promise<RangeReport> {
  const { file, range } = fileRange;
  const { writer, fastCsv, matcher } = task;
  const { workspace, scratch, target } = writer;
  const context = {
    read: target.source.read,
    matcher,
    workspace,
    scratch,
    budget: new UnpackBudget(file.bytes),
    notices: [] as string[],
    encodings: file.encodings,
  };
  const tables: TableReport[] = [];
  let rowsBefore = 0;
  let place: string | null = null;
  try {
    const opened = range ? [await rangeTable(range, bytes, scratch)] : openTables(bytes, context);
    for await (const unfilled of opened) {
      const table = filledDown(unfilled, context);
      const { csv } = table;
      place = placeOf(table);
      if (range && csv && !fileRange.marks) {
        const edges = { hasTop: range.firstRow === 1, hasBottom: range.end === file.bytes };
        if (looksLikeReport(csv, file.bytes, edges)) return { tables, stopped: 'needs survey' };
      }
      const loader = new TableLoader(table, { file, place, rowsBefore }, matcher, writer, {
        conventions: fileRange.conventions?.[tables.length],
        marks: range ? fileRange.marks : await marksOf(table, context, fileRange.isReport),
      });
      tables.push(loader.report);
      const isFast =
        csv &&
        !fileRange.countAll &&
        FastCsv.suits(csv, target.source) &&
        (range || !task.isTiny || csv.bytes.size >= FAST_CSV_BYTES);
      let isHopeless = false;
      for await (const _pause of isFast ? fastCsv.read(loader, csv) : loadRows(loader)) {
        loader.checkRowCount();
        await writer.flushIfFull();
        isHopeless = !fileRange.readAll && failsFromStart(tables, file, target.source);
        if (isHopeless) break;
      }
      loader.end();
      if (isHopeless) return { tables, stopped: 'rows all fail' };
      rowsBefore = loader.rowsSoFar;
      place = null;
    }
    if (tables[0] && context.notices.length) tables[0].accounting.notices = context.notices;
    return { tables };
  } catch (error) {
    if (!(error instanceof Rejection)) throw error;
    return { tables: [], rejection: within(place, error.message) };
  }
}

/** Gives every row to the loader, pausing after each batch. */
async function* loadRows(loader: TableLoader): AsyncGenerator<void> {
  for await (const rows of loader.table.rows()) {
    for (const row of rows) loader.add(row);
    yield;
  }
}
