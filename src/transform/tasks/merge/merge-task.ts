/**
 * Builds or updates a table by way of its groups:
 *
 * 1. Load the stored groups, or make them from all the rows.
 * 2. Merge in the input rows that came or went.
 * 3. Run the rest of the SQL and the table's options on the groups, and store the groups.
 * 4. Put the result in place of the table's rows. A file whose rows are all still there is left.
 */
import * as z from 'zod';
import type { Session } from '../../../duckdb/session.ts';
import { statePrefix } from '../../../lake/object-keys.ts';
import { StoredGroups } from '../../../lake/releases/release.ts';
import type { TaskKind } from '../../../lake/tasks/task.ts';
import type { Workspace } from '../../../lake/tasks/workspace.ts';
import { inScope, withEmpty } from '../../../query/scope.ts';
import { shapeRows } from '../../stages/stages.ts';
import { FileChange, holdChange } from '../changed-rows.ts';
import { NO_PATCH, Patches, patchersOf, Rebuild, Sides } from '../patch.ts';
import { TableSpec } from '../table-spec.ts';
import { Groups } from './groups.ts';

const Grouping = TableSpec.extend({
  /** Those whose rows go into the groups one by one. */
  inputs: z.array(z.string()),
  /** More than this are not worth keeping. */
  mostGroups: z.int(),
});
export type Grouping = z.infer<typeof Grouping>;

const Share = Grouping.extend({ prefix: z.string() });

/** Makes the groups of one share of a large input. Null if they are too many. */
export const groupTask: TaskKind<z.infer<typeof Share>, StoredGroups | null> = {
  name: 'group',
  spec: Share,
  result: StoredGroups.nullable(),
  execute: (spec, workspace) =>
    inScope(workspace, spec.scope, async (session) => {
      const groups = await groupsOfRows(session, workspace, spec);
      return groups && (await groups.count()) <= spec.mostGroups ? groups.store(spec.prefix) : null;
    }),
};

const Merging = Grouping.extend({
  /** The groups to start from: the table's own, those of each share, or none. */
  stored: z.array(StoredGroups),
  changes: z.record(z.string(), FileChange),
  /** What the table has had until now. */
  earlier: StoredGroups.optional(),
  ...Sides.shape,
});
type Merging = z.infer<typeof Merging>;

const Merged = Patches.extend({
  /** Absent if they have become too many. */
  groups: StoredGroups.optional(),
  /** The input rows that came or went, and the groups that were made again. */
  rows: z.int(),
  redone: z.int(),
});
const Result = z.union([Merged, Rebuild]);
type Result = z.infer<typeof Result>;

export const mergeTask: TaskKind<Merging, Result> = {
  name: 'merge',
  spec: Merging,
  result: Result,
  execute(spec, workspace) {
    const scope = withEmpty(spec.scope, spec.stored.length ? spec.inputs : []);
    return inScope(workspace, scope, (session) => merge(session, workspace, spec));
  },
};

async function merge(session: Session, workspace: Workspace, spec: Merging): Promise<Result> {
  const { table, stored, earlier } = spec;
  const groups = await (stored.length ? storedGroups : groupsOfRows)(session, workspace, spec);
  if (!groups) return { rebuildBecause: 'it has no groups that can be used' };
  const change = await holdChange(session, workspace, spec);
  if (change.removed && !groups.merge.isRepeatable)
    return { rebuildBecause: 'rows were removed, and a lookup may not give the same rows twice' };
  const rows = change.removed + change.added;
  const redone = rows ? await groups.mergeIn(change) : 0;

  const shaped = await shapeRows(session, table, { ...spec.recipe, sql: groups.result.text });
  const [kept, quarantined] = patchersOf(session, workspace, spec);
  const isWorthKeeping = (await groups.count()) <= spec.mostGroups;
  return {
    kept: await kept.replaceAll(shaped.kept),
    quarantined: shaped.quarantined ? await quarantined.replaceAll(shaped.quarantined) : NO_PATCH,
    moreDuplicates: shaped.duplicates,
    groups: isWorthKeeping ? await groups.store(statePrefix(table), earlier) : undefined,
    rows,
    redone,
  };
}

async function groupsOfRows(
  session: Session,
  workspace: Workspace,
  spec: Grouping,
): Promise<Groups | undefined> {
  const groups = await Groups.of(session, workspace, spec);
  if (!groups || (await groups.lookMoreThan(spec.mostGroups, spec.fileRows))) return undefined;
  await groups.makeFromRows();
  return groups;
}

async function storedGroups(
  session: Session,
  workspace: Workspace,
  spec: Merging,
): Promise<Groups | undefined> {
  const groups = await Groups.of(session, workspace, spec);
  return (await groups?.load(spec.stored)) ? groups : undefined;
}
