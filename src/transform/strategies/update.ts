// What the strategies that update a table in part have in common.
import { CrisolError } from '../../errors.ts';
import { countOf, withoutFiles } from '../../lake/tables/file-list.ts';
import type { FileList } from '../../lake/tables/manifest.ts';
import { perform, TaskExhaustedError } from '../../lake/tasks/planning.ts';
import type { Planner, TaskKind } from '../../lake/tasks/task.ts';
import type { SqlTable } from '../../pipeline/compiled.ts';
import { layerOf, quarantineOf } from '../../pipeline/names.ts';
import { type Changes, leaveChange } from '../input-change.ts';
import type { Built } from '../tasks/build-task.ts';
import type { Patch, Patches, Sides } from '../tasks/patch.ts';
import type { TableSpec } from '../tasks/table-spec.ts';
import type { Rebuild, TransformContext } from './strategy.ts';

export const NO_USED_CHANGE = 'no column that it uses changed';

export async function presentFiles({ draft }: TransformContext, table: SqlTable): Promise<Built> {
  return {
    kept: await draft.filesOf(table.name),
    quarantined: table.recipe.rules.length ? await draft.filesOf(quarantineOf(table.name)) : [],
    duplicates: draft.tables[table.name]?.accounting?.duplicates ?? 0,
  };
}

/** An update leaves a change file only if some table downstream can be updated in part too. */
export function sidesOf(
  { pipeline, changePrefix }: TransformContext,
  { name }: SqlTable,
  { kept, quarantined }: Pick<Built, 'kept' | 'quarantined'>,
): Sides {
  const isFollowed = pipeline.tables.some(
    ({ slicing, rowByRow = [], merges = [] }) =>
      slicing?.keys.some(({ from }) => name in from) ||
      [...rowByRow, ...merges.map(({ inputs }) => inputs)].flat().includes(name),
  );
  return {
    kept,
    quarantined,
    changePrefix: isFollowed ? changePrefix : undefined,
  };
}

/**
 * An update can fail where a rebuild would not: a key on a row that the SQL leaves out, or an old
 * file that is damaged. So any failure leads to a rebuild, which reports a fault of the SQL itself.
 */
export async function* performUpdate<Spec extends TableSpec, Result>(
  task: TaskKind<Spec, Result>,
  spec: Spec,
  changes: Changes,
): Planner<Result | Rebuild> {
  try {
    return yield* perform(task, layerOf(spec.table), spec.table, spec);
  } catch (error) {
    const changed = [...changes.keys()].join(', ');
    if (error instanceof TaskExhaustedError)
      return { rebuildBecause: `too much of ${changed} changed for one task` };
    if (!(error instanceof CrisolError)) throw error;
    return { rebuildBecause: `${changed} changed, and an update in part failed` };
  }
}

/** The table's files after an update, whose change is left for the tables downstream. */
export async function patched(
  context: TransformContext,
  table: SqlTable,
  present: Built,
  { kept, quarantined, moreDuplicates }: Patches,
): Promise<Built> {
  const withPatch = async (files: FileList, { removed, added }: Patch): Promise<FileList> => [
    ...(await withoutFiles(context.draft.lake, files, removed)),
    ...added,
  ];
  leaveChange(context, table.name, kept.changeFile);
  return {
    kept: await withPatch(present.kept, kept),
    quarantined: await withPatch(present.quarantined, quarantined),
    duplicates: present.duplicates + moreDuplicates,
  };
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

export function rewritten(present: Built, { kept }: Patches): string {
  return `${kept.removed.length} of ${countOf(present.kept)} files rewritten`;
}
