import type { Workspace } from '../../lake/tasks/workspace.ts';
import { BronzeWriter } from '../bronze/bronze-writer.ts';
import { PlainLane } from '../fast-csv/fast-csv.ts';
import type { Bytes } from '../formats/bytes.ts';
import { csvTable } from '../formats/csv/csv.ts';
import { toUtf8 } from '../formats/encoding.ts';
import { placeOf, type ReadContext, type Table } from '../formats/format.ts';
import { openTables } from '../formats/open-tables.ts';
import { checkRowCount, UnpackBudget } from '../limits.ts';
import { Rejection, within } from '../rejection.ts';
import { HeaderMatcher } from './headers.ts';
import type { Piece, PieceReport, ReadResult, ReadTarget, TableReport } from './specs.ts';
import { fetched } from './stored-bytes.ts';
import { TableLoader } from './table-loader.ts';

const MIB = 2 ** 20;
/** Below this, casting in JavaScript takes less time than planning the SQL that would do it. */
const PLAIN_LANE_BYTES = MIB / 8;
/** What one statement reads: a core's share of the task, within these bounds. Small ones load while the next is sifted. */
const [LEAST_SEGMENT_BYTES, MOST_SEGMENT_BYTES] = [6 * MIB, 32 * MIB];
/** A core is idle until the first segment is full, and while the last one loads. More rounds make both shorter. */
const WANTED_ROUNDS = 3;
const SMALL_TASK_BYTES = 64 * MIB;
/** At once. Each takes one of Node's four pool threads, and JavaScript cannot feed more. */
const MOST_STATEMENTS = 3;

/** Reads files, or a range of one, into shared data files. Whether each file stands is for the planner to say. */
export async function readPieces(
  target: ReadTarget,
  pieces: readonly Piece[],
  workspace: Workspace,
): Promise<ReadResult> {
  const { threads } = workspace;
  const bytes = bytesIn(pieces);
  if (threads === 1 || bytes < 2 * LEAST_SEGMENT_BYTES)
    return readOn(workspace, threads, target, pieces);
  // When one of DuckDB's workers takes a one-thread statement, the caller's thread spins until it ends, which cost a
  // third of the CPU time.
  const small = bytes < SMALL_TASK_BYTES;
  return workspace.withoutWorkers((workerless) => readOn(workerless, threads, target, pieces), {
    small,
  });
}

function bytesIn(pieces: readonly Piece[]): number {
  return pieces.reduce(
    (sum, { file, range }) => sum + (range ? range.end - range.start : file.bytes),
    0,
  );
}

function readOn(
  workspace: Workspace,
  cores: number,
  target: ReadTarget,
  pieces: readonly Piece[],
): Promise<ReadResult> {
  return workspace.withScratch(async (scratch) => {
    // DuckDB starts while the first records are sifted. If it cannot, the first statement says so.
    workspace.database().catch(() => {});
    const bytes = bytesIn(pieces);
    const writer = new BronzeWriter(workspace, target, scratch, bytes < SMALL_TASK_BYTES);
    const statements = Math.min(cores, MOST_STATEMENTS);
    const rounds = Math.max(
      Math.ceil(bytes / statements / MOST_SEGMENT_BYTES),
      Math.min(Math.floor(bytes / statements / LEAST_SEGMENT_BYTES), WANTED_ROUNDS),
    );
    const share = bytes / statements / rounds;
    // Packed text is several times its size, so a small share says little.
    const lane = new PlainLane(
      writer,
      share >= LEAST_SEGMENT_BYTES ? share : MOST_SEGMENT_BYTES,
      statements,
    );
    const task = {
      writer,
      lane,
      matcher: new HeaderMatcher(target.source.columns, target.source.read.hideUndeclared),
      isTiny: bytes < PLAIN_LANE_BYTES,
    };
    try {
      const reports: PieceReport[] = [];
      for await (const [piece, content] of fetched(workspace.store, pieces, scratch)) {
        reports.push(await readPiece(piece, content, task));
      }
      await lane.finish(() => writer.flush());
      return { data: writer.data, quarantine: writer.quarantine, pieces: reports };
    } finally {
      await lane.close();
    }
  });
}

interface TaskState {
  writer: BronzeWriter;
  lane: PlainLane;
  matcher: HeaderMatcher;
  isTiny: boolean;
}

async function readPiece(piece: Piece, bytes: Bytes, task: TaskState): Promise<PieceReport> {
  const { file, range } = piece;
  const { writer, lane, matcher } = task;
  const { workspace, scratch, target } = writer;
  const context = {
    read: target.source.read,
    matcher,
    workspace,
    scratch,
    budget: new UnpackBudget(file.bytes),
  };
  const tables: TableReport[] = [];
  let rowsBefore = 0;
  let place: string | null = null;
  try {
    for await (const table of tablesOf(piece, bytes, context)) {
      place = placeOf(table);
      const loader = new TableLoader(
        table,
        { file, place, rowsBefore },
        matcher,
        writer,
        piece.settled?.[tables.length],
      );
      const { csv } = table;
      if (
        csv &&
        !piece.countAll &&
        PlainLane.suits(csv) &&
        (range || !task.isTiny || csv.bytes.size >= PLAIN_LANE_BYTES)
      ) {
        await lane.read(loader, csv);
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
    return { tables };
  } catch (error) {
    if (!(error instanceof Rejection)) throw error;
    return { tables: [], rejection: within(place, error.message) };
  }
}

async function* tablesOf(
  { range }: Piece,
  bytes: Bytes,
  context: ReadContext,
): AsyncGenerator<Table> {
  if (range)
    yield csvTable({ ...range, bytes: await toUtf8(bytes, range.encoding, context.scratch) });
  else yield* openTables(bytes, context);
}
