import * as z from 'zod';
import { groupBy } from '../../lake/ledger/source-files.ts';
import type { DataFile } from '../../lake/tables/manifest.ts';
import { batches, perform, TaskExhaustedError, together } from '../../lake/tasks/planning.ts';
import type { Planner, TaskKind, TaskSizes } from '../../lake/tasks/task.ts';
import { CompiledSource } from '../../pipeline/declare/source.ts';
import { type FileToRead, Piece, ReadResult, ReadTarget, Scan, StoredFile } from './specs.ts';

import { inCheckedPass } from './stored-bytes.ts';
import { type Accepted, verdictOn } from './verdict.ts';

export type { FileToRead };

export interface ReadRequest {
  source: CompiledSource;
  /** `bronze.<source>` or its `_versions`. */
  table: string;
  /** Null where unreadable rows are only counted. */
  quarantine: string | null;
  files: readonly FileToRead[];
  sizes: TaskSizes;
  /** Of the large files that have been scanned already, by `seq`. */
  scans?: ReadonlyMap<number, Scan | undefined>;
}

export interface ReadOutcome {
  /** Each with its `arrivals`. None holds a row of a rejected file. */
  data: DataFile[];
  quarantine: DataFile[];
  /** For each file asked for. A rejection gives the cause and the fix, and does not start with the file's name. */
  files: ({ seq: number } & (Accepted | { rejection: string }))[];
}

const ReadSpec = z.object({ target: ReadTarget, pieces: z.array(Piece) });
const READ: TaskKind<z.infer<typeof ReadSpec>, ReadResult> = {
  name: 'read',
  spec: ReadSpec,
  result: ReadResult,
  execute: async ({ target, pieces }, workspace) =>
    (await import('./read-task.ts')).readPieces(target, pieces, workspace),
};

const ScanSpec = z.object({ source: CompiledSource, file: StoredFile, mostBytes: z.number() });
const SCAN: TaskKind<z.infer<typeof ScanSpec>, Scan> = {
  name: 'scan',
  spec: ScanSpec,
  result: Scan,
  async execute({ source, file, mostBytes }, { store }) {
    const { scanFile } = await import('./scan-task.ts');
    return inCheckedPass(store, file, (bytes) => scanFile(source, bytes, mostBytes));
  },
};

export const READ_TASKS: TaskKind<unknown, unknown>[] = [READ, SCAN];

/** Each file costs a request and a header, however small it is. */
const MOST_FILES_IN_TASK = 2000;
/** How many times a file that exhausts its task is cut finer. */
const FINER_CUTS = 3;

/** Reads source files into new data files. */
export async function* planReads({
  source,
  table,
  quarantine,
  files,
  sizes,
  scans,
}: ReadRequest): Planner<ReadOutcome> {
  const target = { source, table, quarantine, fileRows: sizes.fileRows };
  const { splitBytes } = sizes;
  const weightOf = ({ bytes }: FileToRead): number =>
    Math.max(bytes, splitBytes / MOST_FILES_IN_TASK);
  const planners = batches(files, weightOf, splitBytes).map((batch) => {
    const [file] = batch;
    if (file && file.bytes > splitBytes)
      return readInRanges(target, file, splitBytes, FINER_CUTS, { scan: scans?.get(file.seq) });
    return readWhole(
      target,
      batch.map((file) => ({ file })),
    );
  });
  const outcome = joined(yield* together(planners));
  const places = new Map(files.map(({ seq }, place) => [seq, place]));
  outcome.files.sort((a, b) => (places.get(a.seq) ?? 0) - (places.get(b.seq) ?? 0));
  return outcome;
}

/** Reads whole files in one task, or in smaller ones if that is too much. */
async function* readWhole(target: ReadTarget, pieces: readonly Piece[]): Planner<ReadOutcome> {
  const [first] = pieces;
  if (!first) return joined([]);
  try {
    return yield* readUntilSettled(target, [pieces]);
  } catch (error) {
    if (!(error instanceof TaskExhaustedError)) throw error;
    if (pieces.length === 1)
      return yield* readInRanges(target, first.file, first.file.bytes / 4, FINER_CUTS - 1, {
        exhausted: error,
      });
    const half = Math.ceil(pieces.length / 2);
    return joined(
      yield* together([
        readWhole(target, pieces.slice(0, half)),
        readWhole(target, pieces.slice(half)),
      ]),
    );
  }
}

/** `exhausted` is how reading it whole has already ended. */
async function* readInRanges(
  target: ReadTarget,
  file: FileToRead,
  mostBytes: number,
  finerCuts: number,
  { scan, exhausted }: { scan?: Scan; exhausted?: TaskExhaustedError } = {},
): Planner<ReadOutcome> {
  const { ranges, rejection } =
    scan ??
    (yield* perform(SCAN, 'bronze', target.table, { source: target.source, file, mostBytes }));
  if (rejection !== undefined)
    return { data: [], quarantine: [], files: [{ seq: file.seq, rejection }] };
  if (!ranges && exhausted) throw exhausted;
  try {
    return yield* readUntilSettled(
      target,
      ranges?.map((range) => [{ file, range }]) ?? [[{ file }]],
    );
  } catch (error) {
    if (!(error instanceof TaskExhaustedError) || !ranges || !finerCuts) throw error;
    return yield* readInRanges(
      target,
      file,
      Math.min(mostBytes, file.bytes / 2) / 4,
      finerCuts - 1,
    );
  }
}

/**
 * Runs a task for each list of pieces. Their data files stand only if every file with rows in them does; otherwise the
 * files that are not rejected are read again, and the data files are left for vacuum.
 */
async function* readUntilSettled(
  target: ReadTarget,
  tasks: readonly (readonly Piece[])[],
): Planner<ReadOutcome> {
  const results = yield* together(
    tasks.map((pieces) => perform(READ, 'bronze', target.table, { target, pieces: [...pieces] })),
  );
  const pieces = tasks.flat();
  const reports = groupBy(
    results.flatMap((result) => result.pieces),
    (_, index) => pieces[index]?.file.seq,
  );
  const verdicts = new Map(
    [...new Map(pieces.map((piece) => [piece.file.seq, piece]))].map(([seq, piece]) => [
      seq,
      verdictOn(piece, reports.get(seq) ?? [], target.source),
    ]),
  );
  const data = results.flatMap((result) => result.data);
  const quarantine = results.flatMap((result) => result.quarantine);
  const files = [...verdicts].flatMap(([seq, verdict]) =>
    'again' in verdict ? [] : { seq, ...verdict },
  );
  const rejected = files.filter((file) => 'rejection' in file);
  const isRejected = (seq: number): boolean => rejected.some((file) => file.seq === seq);
  const tainted = [...data, ...quarantine].some(({ arrivals }) => arrivals?.some(isRejected));
  if (!tainted && files.length === verdicts.size) return { data, quarantine, files };

  const revised = (piece: Piece): Piece | [] => {
    const verdict = verdicts.get(piece.file.seq);
    if (!verdict || 'rejection' in verdict) return [];
    return 'again' in verdict ? { ...piece, ...verdict.again } : piece;
  };
  const remaining = tasks.map((task) => task.flatMap(revised)).filter((task) => task.length);
  const outcome = remaining.length ? yield* readUntilSettled(target, remaining) : joined([]);
  return { ...outcome, files: [...outcome.files, ...rejected] };
}

function joined(outcomes: readonly ReadOutcome[]): ReadOutcome {
  return {
    data: outcomes.flatMap(({ data }) => data),
    quarantine: outcomes.flatMap(({ quarantine }) => quarantine),
    files: outcomes.flatMap(({ files }) => files),
  };
}
