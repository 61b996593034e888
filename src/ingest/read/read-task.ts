import type { Workspace } from '../../lake/tasks/workspace.ts';
import { BronzeWriter } from '../bronze/bronze-writer.ts';
import { FastCsv } from '../fast-csv/fast-csv.ts';
import type { Bytes } from '../formats/bytes.ts';
import { csvTable } from '../formats/csv/csv.ts';
import { toUtf8 } from '../formats/encoding.ts';
import { placeOf, type ReadContext, type Table } from '../formats/format.ts';
import { openTables } from '../formats/open-tables.ts';
import { checkRowCount, UnpackBudget } from '../limits.ts';
import { Rejection, within } from '../rejection.ts';
import { HeaderMatcher } from './headers.ts';
import type { FileRange, RangeReport, ReadResult, ReadTarget, TableReport } from './specs.ts';
import { fetched } from './stored-bytes.ts';
import { TableLoader } from './table-loader.ts';

const MIB = 2 ** 20;
/** Below this, casting in JavaScript takes less time than planning the SQL that would do it. */
const FAST_CSV_BYTES = MIB / 8;
/** What one statement reads: a core's share of the task, within these bounds. Small ones load while the next is routed. */
const [LEAST_SEGMENT_BYTES, MOST_SEGMENT_BYTES] = [6 * MIB, 32 * MIB];
/** A core is idle until the first segment is full, and while the last one loads. More rounds make both shorter. */
const WANTED_ROUNDS = 3;
const SMALL_TASK_BYTES = 64 * MIB;
/** At once. Each takes one of Node's four pool threads, and JavaScript cannot feed more. */
const MOST_STATEMENTS = 3;

/** Reads files, or a range of one, into shared data files. Whether each file stands is for the planner to say. */
export async function readFileRanges(
  target: ReadTarget,
  fileRanges: readonly FileRange[],
  workspace: Workspace,
): Promise<ReadResult> {
  const { threads } = workspace;
  const bytes = bytesIn(fileRanges);
  if (threads === 1 || bytes < 2 * LEAST_SEGMENT_BYTES)
    return readOn(workspace, threads, target, fileRanges);
  // When one of DuckDB's workers takes a one-thread statement, the caller's thread spins until it ends, which cost a
  // third of the CPU time.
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
      matcher: new HeaderMatcher(target.source.columns, target.source.read.hideUndeclared),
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
      await fastCsv.close();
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
    for await (const table of tablesOf(fileRange, bytes, context)) {
      place = placeOf(table);
      const loader = new TableLoader(
        table,
        { file, place, rowsBefore },
        matcher,
        writer,
        fileRange.conventions?.[tables.length],
      );
      const { csv } = table;
      if (
        csv &&
        !fileRange.countAll &&
        FastCsv.suits(csv) &&
        (range || !task.isTiny || csv.bytes.size >= FAST_CSV_BYTES)
      ) {
        await fastCsv.read(loader, csv);
      } else {
        for await (const rows of table.rows()) {
          for (const row of rows) loader.add(row);
          checkRowCount(rowsBefore + loader.report.accounting.read, file.bytes);
          await writer.flushIfFull();
        }
        loader.end();
      }
      tables.push(loader.report);
      rowsBefore += loader.report.accounting.read;
      place = null;
    }
    if (tables[0] && context.notices.length) tables[0].accounting.notices = context.notices;
    return { tables };
  } catch (error) {
    if (!(error instanceof Rejection)) throw error;
    return { tables: [], rejection: within(place, error.message) };
  }
}

async function* tablesOf(
  { range }: FileRange,
  bytes: Bytes,
  context: ReadContext,
): AsyncGenerator<Table> {
  if (range)
    yield csvTable({ ...range, bytes: await toUtf8(bytes, range.encoding, context.scratch) });
  else yield* openTables(bytes, context);
}
