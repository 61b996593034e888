// What has become of a table's inputs since it was built, as far as the manifests say.
import { fingerprint } from '../fingerprint.ts';
import type { Lake } from '../lake/lake.ts';
import { planComparison } from '../lake/tables/compare.ts';
import { allKeys, countOf, difference, FILES_IN_A_TASK } from '../lake/tables/file-list.ts';
import { type FileList, type Manifest, rowsIn } from '../lake/tables/manifest.ts';
import { together } from '../lake/tasks/planning.ts';
import type { Planner } from '../lake/tasks/task.ts';
import { layerOf } from '../pipeline/names.ts';
import type { Rebuild, Situation, TransformContext } from './strategies/strategy.ts';
import type { ChangeFile } from './tasks/change-file.ts';
import { type FileChange, largeShare } from './tasks/changed-rows.ts';
import { isLarge, type TableSpec } from './tasks/table-spec.ts';

export interface InputChange {
  before: Manifest;
  after: FileList;
  removed: FileList;
  added: FileList;
  /** Just the rows that changed, if this run has left them. */
  changeFile?: ChangeFile;
}

export type Changes = ReadonlyMap<string, InputChange>;

/**
 * The changes that an update must deal with. It can follow those of `followed` row by row. Any
 * other input is a lookup, and is left out if it is the same in the columns that the table uses.
 */
export async function* planChanges(
  context: TransformContext,
  { changed, isOnCluster }: Situation,
  spec: TableSpec,
  followed: readonly string[],
): Planner<Changes | Rebuild> {
  const changes = new Map<string, InputChange>();
  for (const input of changed) changes.set(input, await changeOf(context, spec.table, input));
  const rebuildBecause = whyNotCompared(context, spec, changes);
  if (rebuildBecause) return { rebuildBecause };
  const files = [...changes.values()].flatMap(({ removed, added }) => [...removed, ...added]);
  if (isOnCluster && countOf(files) > FILES_IN_A_TASK)
    return { rebuildBecause: `too much of ${changed.join(', ')} changed for one task` };
  const lookups = [...changes].filter(([input]) => !followed.includes(input));
  yield* together(
    lookups.map(async function* ([input, { before, after }]): Planner<void> {
      const now = { ...((await context.draft.manifestOf(input)) ?? before), files: after };
      const used = spec.recipe.reads.tables[input];
      if (yield* planComparison(context.draft.lake, layerOf(spec.table), before, now, used))
        changes.delete(input);
    }),
  );
  return changes;
}

export async function changeOf(
  { draft, changeFiles }: TransformContext,
  table: string,
  input: string,
): Promise<InputChange> {
  const { manifest, version } = draft.tables[table]?.inputs[input] ?? {};
  const [before, after] = [await draft.manifest(manifest ?? ''), await draft.filesOf(input)];
  const known = changeFiles.get(input);
  return {
    before,
    after,
    removed: await difference(draft.lake, before.files, after),
    added: await difference(draft.lake, after, before.files),
    changeFile: known?.from === version ? known : undefined,
  };
}

/** Tells the table's readers which rows its update changed. */
export function leaveChange(
  { draft, changeFiles }: TransformContext,
  table: string,
  changeFile: ChangeFile | undefined,
): void {
  const from = draft.tables[table]?.version;
  if (changeFile && from) changeFiles.set(table, { ...changeFile, from });
}

export async function fileChangesOf(
  lake: Lake,
  changes: Changes,
): Promise<Record<string, FileChange>> {
  const described = [...changes].map(async ([input, { removed, added, changeFile }]) => [
    input,
    { removed: await allKeys(lake, removed), added: await allKeys(lake, added), changeFile },
  ]);
  return Object.fromEntries(await Promise.all(described));
}

/** Why it is no use even to look for the rows that changed. */
function whyNotCompared(
  context: TransformContext,
  spec: TableSpec,
  changes: Changes,
): string | undefined {
  for (const [input, { before }] of changes) {
    if (fingerprint(before.columns) !== fingerprint(spec.scope.tables[input]?.columns))
      return `the columns of ${input} changed`;
  }
  const rewritten = [...changes.values()].map(({ removed, added, changeFile }) => ({
    rows: Math.min(changeFile?.rows ?? Infinity, Math.max(rowsIn(removed), rowsIn(added))),
  }));
  const share = largeShare(rowsIn(rewritten), inputRowsOf(context, spec, changes));
  return share && isLarge(rowsIn(rewritten), context.sizes)
    ? `much of ${[...changes.keys()].join(', ')} changed: ${share}`
    : undefined;
}

/** Of all inputs: the rows before the change or after it, whichever are more. */
export function inputRowsOf(
  { draft }: TransformContext,
  spec: TableSpec,
  changes: Changes,
): number {
  return rowsIn(
    Object.keys(spec.recipe.reads.tables).map((input) => ({
      rows: Math.max(
        draft.tables[input]?.rows ?? 0,
        rowsIn(changes.get(input)?.before.files ?? []),
      ),
    })),
  );
}
