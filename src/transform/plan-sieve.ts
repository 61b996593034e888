import type { TableEntry } from '../lake/releases/release.ts';
import { type DataFile, filesOnlyIn, rowsIn } from '../lake/tables/manifest.ts';
import { batches, perform, TaskExhaustedError, together } from '../lake/tasks/planning.ts';
import type { Planner, TaskSizes } from '../lake/tasks/task.ts';
import { layerOf, quarantineOf } from '../pipeline/names.ts';
import type { Built } from './build-task.ts';
import { changeOf } from './input-change.ts';
import type { UpdateContext } from './plan-update.ts';
import { type Sieve, type Sieved, sieveTask } from './sieve-task.ts';
import type { TableSpec } from './table-spec.ts';

/** An update that must part more than this share of the input's rows again is left to go by slices. */
const MOST_PARTED_AGAIN = 1 / 8;

/** Builds a sieve whole, in tasks that each take some of the input's files. */
export async function* planSieve(
  sizes: TaskSizes,
  spec: TableSpec,
  files: readonly DataFile[],
): Planner<Built> {
  return { ...(yield* sieveFiles(sizes, spec, files)), duplicates: 0 };
}

/** Follows the files that came to a sieve's input and went from it. Undefined where an update by slices suits better. */
export async function* planSieveUpdate(
  context: UpdateContext,
  spec: TableSpec,
  entry: TableEntry,
  input: string,
): Planner<{ reason: string; built: Built } | undefined> {
  const { draft, sizes, changePrefix, changeFiles } = context;
  const [kept, quarantined] = [
    await draft.filesOf(spec.table),
    await draft.filesOf(quarantineOf(spec.table)),
  ];
  const { after, removed, added, changeFile } = await changeOf(context, entry, input);
  const change = changeFile && { file: changeFile, prefix: changePrefix };
  // Without the rows that changed, the tables downstream would have to compare whole files.
  if (removed.length && !change) return undefined;

  // The table's other files, and its quarantine, hold the rows of all the input files that have no copy, mixed together.
  const present = new Set(after.map((file) => file.objectKey));
  const copies = kept.filter(({ copyOf = '' }) => present.has(copyOf));
  const copied = new Set(kept.map(({ copyOf }) => copyOf));
  const uncopied = (files: readonly DataFile[]): DataFile[] =>
    files.filter((file) => !copied.has(file.objectKey));
  const gone = new Set(removed.map((file) => file.objectKey));
  const isMixtureStale = uncopied(removed).length > 0;
  const files = isMixtureStale ? uncopied(after) : added;
  if (rowsIn(filesOnlyIn(files, added)) > rowsIn(after) * MOST_PARTED_AGAIN) return undefined;

  const sieved = yield* sieveFiles(sizes, spec, files, change);
  if (sieved.changeFile) changeFiles.set(spec.table, { ...sieved.changeFile, from: entry.version });
  const staying = isMixtureStale ? copies : kept.filter(({ copyOf = '' }) => !gone.has(copyOf));
  const copiedNow = sieved.kept.filter(({ copyOf }) => copyOf).length;
  return {
    reason: `${input} changed; ${copiedNow} of its files copied, and ${files.length - copiedNow} parted by the rules`,
    built: {
      kept: sieved.changeFile?.rows === 0 ? kept : [...staying, ...sieved.kept],
      quarantined: [...(isMixtureStale ? [] : quarantined), ...sieved.quarantined],
      duplicates: 0,
    },
  };
}

function sieveFiles(
  { splitRows }: TaskSizes,
  spec: TableSpec,
  files: readonly DataFile[],
  change?: Sieve['change'],
): Planner<Sieved> {
  return sieveShares(
    { ...spec, change },
    batches(files, (file) => file.rows, splitRows),
  );
}

/** The first share's task also passes the change on. A share that is too much for its task is halved. */
async function* sieveShares(
  spec: Omit<Sieve, 'files'>,
  [first = [], ...others]: DataFile[][],
): Planner<Sieved> {
  const results = yield* together(
    [first, ...others].map(async function* (files, index): Planner<Sieved> {
      const own = index ? { ...spec, change: undefined } : spec;
      try {
        return yield* perform(sieveTask, layerOf(spec.table), spec.table, { ...own, files });
      } catch (error) {
        if (!(error instanceof TaskExhaustedError) || files.length < 2) throw error;
        return yield* sieveShares(
          own,
          batches(files, () => 1, Math.ceil(files.length / 2)),
        );
      }
    }),
  );
  return {
    kept: results.flatMap(({ kept }) => kept),
    quarantined: results.flatMap(({ quarantined }) => quarantined),
    changeFile: results[0]?.changeFile,
  };
}
