import { fingerprint } from '../fingerprint.ts';
import type { Draft } from '../lake/releases/draft.ts';
import type { TableEntry } from '../lake/releases/release.ts';
import type { Bindings } from '../lake/releases/staleness.ts';
import { planComparison } from '../lake/tables/compare.ts';
import { type DataFile, rowsIn } from '../lake/tables/manifest.ts';
import { isUniqueBy } from '../lake/tables/uniqueness.ts';
import { perform, TaskExhaustedError, together } from '../lake/tasks/planning.ts';
import type { Planner, TaskSizes } from '../lake/tasks/task.ts';
import { layerOf, quarantineOf } from '../pipeline/names.ts';
import type { Built } from './build-task.ts';
import { isNameOf, partitionsGiving } from './file-partitions.ts';
import { type ChangeContext, changeOf } from './input-change.ts';
import { byColumns, type TableSpec } from './table-spec.ts';
import { type Patch, type Update, updateTask } from './update-task.ts';

export interface UpdateContext extends Bindings, ChangeContext {
  sizes: TaskSizes;
  changePrefix: string;
}

/** An update holds its slice in memory. Past this, and past a quarter of the input, streaming the whole table is cheaper. */
const SMALL_CHANGE_ROWS = 500_000;

/** Updates the slices of an incremental table that its changed inputs touch, or says why it must be built whole. */
export async function* planUpdate(
  context: UpdateContext,
  spec: TableSpec,
  entry: TableEntry,
  { changed, lookups }: { changed: readonly string[]; lookups: readonly string[] },
): Planner<{ reason: string; built?: Built }> {
  const { draft, pipeline, sizes, changePrefix, changeFiles } = context;
  const changedLookups = yield* findChangedLookups(draft, spec, entry, lookups);
  if (changedLookups.length) return { reason: `the lookup ${changedLookups.join(', ')} changed` };
  const [kept, quarantined] = [
    await draft.filesOf(spec.table),
    spec.recipe.rules.length ? await draft.filesOf(quarantineOf(spec.table)) : [],
  ];
  const duplicates = entry.accounting?.duplicates ?? 0;
  if (!changed.length)
    return { reason: 'no column that it uses changed', built: { kept, quarantined, duplicates } };

  const changes: Update['changes'] = {};
  for (const input of changed) {
    const { before, after, removed, added, changeFile } = await changeOf(context, entry, input);
    if (fingerprint(before.columns) !== fingerprint(spec.scope.tables[input]?.columns))
      return { reason: `the columns of ${input} changed` };
    const rows = changeFile?.rows ?? rowsIn(removed) + rowsIn(added);
    if (rows > Math.max(SMALL_CHANGE_ROWS, Math.min(rowsIn(after) / 4, sizes.splitRows)))
      return { reason: `much of ${input} changed` };
    const earlier = draft.base?.tables ?? {};
    const isUnique =
      earlier[input]?.version === entry.inputs[input]?.version &&
      [earlier, draft.tables].every((tables) =>
        isUniqueBy(input, plainColumnsOfBy(spec, input), tables, context),
      );
    changes[input] = { removed: keysOf(removed), added: keysOf(added), changeFile, isUnique };
  }

  const isReadInSlices = pipeline.tables.some(
    (table) => table.recipe?.incremental?.from[spec.table],
  );
  const update = {
    ...spec,
    partitions: {
      ...spec.partitions,
      ...partitionsGiving(spec.recipe.incremental?.by ?? [], kept),
    },
    changes,
    kept: keysOf(kept),
    quarantined: keysOf(quarantined),
    changePrefix: isReadInSlices ? changePrefix : null,
  };
  try {
    const updated = yield* perform(updateTask, layerOf(spec.table), spec.table, update);
    if (updated.kept.changeFile)
      changeFiles.set(spec.table, { ...updated.kept.changeFile, from: entry.version });
    const values = `${updated.values.toLocaleString('en')} ${updated.values === 1 ? 'value' : 'values'}`;
    return {
      reason: `${values} of ${spec.recipe.incremental?.by.join(', ')} changed in ${changed.join(', ')}; ${updated.kept.removed.length} of ${kept.length} files rewritten`,
      built: {
        kept: patched(kept, updated.kept),
        quarantined: patched(quarantined, updated.quarantined),
        duplicates: duplicates + updated.moreDuplicates,
      },
    };
  } catch (error) {
    if (error instanceof TaskExhaustedError)
      return { reason: `too much of ${changed.join(', ')} changed for one task` };
    throw error;
  }
}

async function* findChangedLookups(
  draft: Draft,
  spec: TableSpec,
  entry: TableEntry,
  lookups: readonly string[],
): Planner<string[]> {
  const same = yield* together(
    lookups.map(async function* (lookup): Planner<boolean> {
      const [before, after] = [
        await draft.manifest(entry.inputs[lookup]?.manifest ?? ''),
        await draft.manifestOf(lookup),
      ];
      return after
        ? yield* planComparison(
            layerOf(spec.table),
            before,
            after,
            spec.recipe.reads.tables[lookup],
          )
        : false;
    }),
  );
  return lookups.filter((_, index) => !same[index]);
}

/** The input's columns that are values of `by` as they stand. A cast could make two of their values one. */
function plainColumnsOfBy(spec: TableSpec, input: string): string[] {
  const texts = spec.recipe.incremental?.from[input] ?? [];
  const columns = spec.scope.tables[input]?.columns ?? [];
  return byColumns(spec).flatMap(
    ({ type }, index) =>
      columns.find((column) => column.type === type && isNameOf(texts[index], column.name))?.name ??
      [],
  );
}

function keysOf(files: readonly DataFile[]): string[] {
  return files.map((file) => file.objectKey);
}

function patched(files: readonly DataFile[], { removed, added }: Patch): DataFile[] {
  const gone = new Set(removed);
  return [...files.filter((file) => !gone.has(file.objectKey)), ...added];
}
