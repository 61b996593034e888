// Plans the reading of source files: small ones together in a task, a large CSV in ranges. Tasks
// only report what they saw. Whether a file is accepted is decided here, from all of its reports.
import * as z from 'zod';
import { groupBy } from '../../group-by.ts';
import type { DataFile } from '../../lake/tables/manifest.ts';
import { batches } from '../../lake/tasks/batches.ts';
import { perform, TaskExhaustedError, together } from '../../lake/tasks/planning.ts';
import type { Planner, TaskKind, TaskSizes } from '../../lake/tasks/task.ts';
import { CompiledSource } from '../../pipeline/declare/source.ts';
import { Marks } from './reports/marks.ts';
import {
  CsvRange,
  FileRange,
  ReadResult,
  ReadTarget,
  Scan,
  StoredBytes,
  StoredFile,
} from './specs.ts';
import { inCheckedPass } from './stored-bytes.ts';
import { type Accepted, verdictOn } from './verdict.ts';

export type { StoredFile };

export interface ReadRequest {
  source: CompiledSource;
  /** `bronze.<source>` or its `_versions`. */
  table: string;
  /** Null where unreadable rows are only counted. */
  quarantine: string | null;
  files: readonly StoredFile[];
  sizes: TaskSizes;
  /** Of the large files that have been scanned already, by `seq`. */
  scans?: ReadonlyMap<number, Scan | undefined>;
}

export interface ReadOutcome {
  /** Each with its `arrivals`. None holds a row of a rejected file. */
  data: DataFile[];
  quarantine: DataFile[];
  /** For each file asked for. A rejection gives the cause and the fix, but not the file's name. */
  files: ({ seq: number } & (Accepted | { rejection: string }))[];
}

const ReadSpec = z.object({ target: ReadTarget, fileRanges: z.array(FileRange) });
const READ: TaskKind<z.infer<typeof ReadSpec>, ReadResult> = {
  name: 'read',
  spec: ReadSpec,
  result: ReadResult,
  execute: async ({ target, fileRanges }, workspace) =>
    (await import('./read-task.ts')).readFileRanges(target, fileRanges, workspace),
};

const ScanSpec = z.object({ source: CompiledSource, file: StoredBytes, mostBytes: z.number() });
const SCAN: TaskKind<z.infer<typeof ScanSpec>, Scan> = {
  name: 'scan',
  spec: ScanSpec,
  result: Scan,
  async execute({ source, file, mostBytes }, { store }) {
    const { scanFile } = await import('./scan-task.ts');
    const recorded = file.encodings?.[file.hash];
    return inCheckedPass(store, file, (bytes) => scanFile(source, bytes, mostBytes, recorded));
  },
};

const SurveySpec = z.object({
  source: CompiledSource,
  file: StoredFile,
  ranges: z.array(CsvRange),
});
const SURVEY: TaskKind<z.infer<typeof SurveySpec>, Marks> = {
  name: 'survey',
  spec: SurveySpec,
  result: Marks,
  execute: async ({ source, file, ranges }, workspace) =>
    (await import('./survey-task.ts')).surveyRanges(source, file, ranges, workspace),
};

export const READ_TASKS: TaskKind<unknown, unknown>[] = [READ, SCAN, SURVEY];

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
  const weightOf = ({ bytes }: StoredFile): number =>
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
async function* readWhole(
  target: ReadTarget,
  fileRanges: readonly FileRange[],
): Planner<ReadOutcome> {
  const [first] = fileRanges;
  if (!first) return joined([]);
  try {
    return yield* readAndDecide(target, [fileRanges]);
  } catch (error) {
    if (!(error instanceof TaskExhaustedError)) throw error;
    if (fileRanges.length === 1)
      return yield* readInRanges(target, first.file, first.file.bytes / 4, FINER_CUTS - 1, {
        exhausted: error,
      });
    const half = Math.ceil(fileRanges.length / 2);
    return joined(
      yield* together([
        readWhole(target, fileRanges.slice(0, half)),
        readWhole(target, fileRanges.slice(half)),
      ]),
    );
  }
}

/** `exhausted` is how reading it whole has already ended. */
async function* readInRanges(
  target: ReadTarget,
  file: StoredFile,
  mostBytes: number,
  finerCuts: number,
  { scan, exhausted }: { scan?: Scan; exhausted?: TaskExhaustedError } = {},
): Planner<ReadOutcome> {
  const { source, table } = target;
  // A range would not know the values that the rows before it hand down.
  const { ranges, rejection }: Scan = source.columns.some(({ fillDown }) => fillDown)
    ? {}
    : (scan ?? (yield* perform(SCAN, 'bronze', table, { source, file, mostBytes })));
  if (rejection !== undefined)
    return { data: [], quarantine: [], files: [{ seq: file.seq, rejection }] };
  if (!ranges && exhausted) throw exhausted;
  try {
    return yield* readAndDecide(target, ranges?.map((range) => [{ file, range }]) ?? [[{ file }]]);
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
 * Runs a task for each list of ranges. Their data files are kept only if every file with rows in
 * them is accepted. Otherwise they are left for vacuum, and the files not rejected are read again.
 */
async function* readAndDecide(
  target: ReadTarget,
  tasks: readonly (readonly FileRange[])[],
): Planner<ReadOutcome> {
  const results = yield* together(
    tasks.map((fileRanges) =>
      perform(READ, 'bronze', target.table, { target, fileRanges: [...fileRanges] }),
    ),
  );
  const fileRanges = tasks.flat();
  const reports = groupBy(
    results.flatMap((result) => result.fileRanges),
    (_, index) => fileRanges[index]?.file.seq,
  );
  const verdicts = new Map(
    [...new Map(fileRanges.map((fileRange) => [fileRange.file.seq, fileRange]))].map(
      ([seq, fileRange]) => [seq, verdictOn(fileRange, reports.get(seq) ?? [], target.source)],
    ),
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

  const revised = (fileRange: FileRange): FileRange | [] => {
    const verdict = verdicts.get(fileRange.file.seq);
    if (!verdict || 'rejection' in verdict) return [];
    return 'again' in verdict ? { ...fileRange, ...verdict.again } : fileRange;
  };
  const remaining = tasks.map((task) => task.flatMap(revised)).filter((task) => task.length);
  const outcome = remaining.length
    ? yield* readAndDecide(target, yield* withMarks(target, remaining))
    : joined([]);
  return { ...outcome, files: [...outcome.files, ...rejected] };
}

/**
 * Gives each range of a report its marks. A file that is read whole is surveyed by its own task.
 */
async function* withMarks(
  { source, table }: ReadTarget,
  tasks: FileRange[][],
): Planner<FileRange[][]> {
  const fileRanges = tasks.flat();
  const [first] = fileRanges;
  if (!first?.range || !first.isReport || first.marks) return tasks;
  const ranges = fileRanges.flatMap(({ range }) => range ?? []);
  const all = yield* perform(SURVEY, 'bronze', table, { source, file: first.file, ranges });
  return fileRanges.map((fileRange, index) => {
    const [from = 1, to = Infinity] = [ranges[index]?.firstRow, ranges[index + 1]?.firstRow];
    return [{ ...fileRange, marks: all.filter((run) => run.last >= from && run.first < to) }];
  });
}

function joined(outcomes: readonly ReadOutcome[]): ReadOutcome {
  return {
    data: outcomes.flatMap(({ data }) => data),
    quarantine: outcomes.flatMap(({ quarantine }) => quarantine),
    files: outcomes.flatMap(({ files }) => files),
  };
}
