/**
 * Redoes the values of the table's key that its changed inputs touch, and rewrites only the files
 * that held them. An input that the key does not slice is a lookup, whose change rebuilds the table.
 */
import { fingerprint } from '../../fingerprint.ts';
import { planComparison } from '../../lake/tables/compare.ts';
import { type DataFile, rowsIn } from '../../lake/tables/manifest.ts';
import { isUniqueBy } from '../../lake/tables/uniqueness.ts';
import { perform, TaskExhaustedError, together } from '../../lake/tasks/planning.ts';
import type { Planner } from '../../lake/tasks/task.ts';
import { layerOf, quarantineOf } from '../../pipeline/names.ts';
import { changeOf, leaveChange } from '../input-change.ts';
import { specOf } from '../spec-of.ts';
import { isNameOf, partitionsGiving } from '../tasks/file-partitions.ts';
import { type Patch, sliceTask, type Update } from '../tasks/slice-task.ts';
import { byColumns, type TableSpec } from '../tasks/table-spec.ts';
import type { Outcome, Situation, Strategy, TransformContext } from './strategy.ts';

/** An update holds its slice in memory. Past this, and a quarter of the input, it does not pay. */
const SMALL_CHANGE_ROWS = 500_000;

export const slice: Strategy = {
  name: 'slice',
  tasks: [sliceTask],
  consider({ table, rebuildBecause, changed }) {
    const { incremental } = table.recipe;
    if (rebuildBecause || !incremental) return undefined;
    const lookups = changed.filter((input) => !(input in incremental.from));
    const unless = lookups.length
      ? `, or all of it if the columns that it uses of ${lookups.join(', ')} differ`
      : '';
    const values = `only the values of ${incremental.by.join(', ')} that differ`;
    return { action: 'update', reason: `${changed.join(', ')} changed: ${values}${unless}` };
  },
  plan: planUpdate,
};

async function* planUpdate(context: TransformContext, situation: Situation): Planner<Outcome> {
  const { draft, pipeline, sizes, changePrefix } = context;
  const spec = await specOf(context, situation);
  const entry = draft.tables[spec.table];
  const changed = situation.changed.filter((input) => spec.recipe.incremental?.from[input]);
  const lookups = situation.changed.filter((input) => !changed.includes(input));
  const changedLookups = yield* findChangedLookups(context, spec, lookups);
  if (changedLookups.length)
    return { rebuildBecause: `the lookup ${changedLookups.join(', ')} changed` };
  const [kept, quarantined] = [
    await draft.filesOf(spec.table),
    spec.recipe.rules.length ? await draft.filesOf(quarantineOf(spec.table)) : [],
  ];
  const duplicates = entry?.accounting?.duplicates ?? 0;
  if (!changed.length)
    return { reason: 'no column that it uses changed', built: { kept, quarantined, duplicates } };

  const changes: Update['changes'] = {};
  for (const input of changed) {
    const { before, after, removed, added, changeFile } = await changeOf(
      context,
      spec.table,
      input,
    );
    if (fingerprint(before.columns) !== fingerprint(spec.scope.tables[input]?.columns))
      return { rebuildBecause: `the columns of ${input} changed` };
    const rows = changeFile?.rows ?? rowsIn(removed) + rowsIn(added);
    if (rows > Math.max(SMALL_CHANGE_ROWS, Math.min(rowsIn(after) / 4, sizes.splitRows)))
      return { rebuildBecause: `much of ${input} changed` };
    const earlier = draft.base?.tables ?? {};
    const isUnique =
      earlier[input]?.version === entry?.inputs[input]?.version &&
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
    const updated = yield* perform(sliceTask, layerOf(spec.table), spec.table, update);
    leaveChange(context, spec.table, updated.kept.changeFile);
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
      return { rebuildBecause: `too much of ${changed.join(', ')} changed for one task` };
    throw error;
  }
}

async function* findChangedLookups(
  context: TransformContext,
  spec: TableSpec,
  lookups: readonly string[],
): Planner<string[]> {
  const same = yield* together(
    lookups.map(async function* (lookup): Planner<boolean> {
      const { before } = await changeOf(context, spec.table, lookup);
      const after = await context.draft.manifestOf(lookup);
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
