/**
 * Updates a table whose SQL works row by row. The SQL is run on the input rows that were added, and
 * its rows are appended. It is run on those that were removed too, and one copy of each of its rows
 * is taken out.
 */
import * as z from 'zod';
import type { Session } from '../../duckdb/session.ts';
import type { TaskKind } from '../../lake/tasks/task.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { SliceKey } from '../../pipeline/analyse/slicing/slicing.ts';
import { inScope, withEmpty } from '../../query/scope.ts';
import { type ShapedRows, shapeRows } from '../stages/stages.ts';
import { FileChange, type HeldChange, holdChange } from './changed-rows.ts';
import { termsOf } from './file-ranges.ts';
import { withMostVariedKey } from './most-varied-key.ts';
import { exchangeRows, NO_PATCH, Patches, patchersOf, Rebuild, Sides } from './patch.ts';
import { TableSpec } from './table-spec.ts';

const Application = TableSpec.extend({
  /** The SQL works row by row over these. */
  inputs: z.array(z.string()),
  changes: z.record(z.string(), FileChange),
  /** By which the files that hold a removed row are found. One of `spare` may be used too. */
  keys: z.array(SliceKey),
  spare: z.array(SliceKey),
  ...Sides.shape,
});
type Application = z.infer<typeof Application>;

/** With the numbers of input rows. */
const Applied = Patches.extend({ added: z.int(), removed: z.int() });
const Result = z.union([Applied, Rebuild]);

export const applyTask: TaskKind<Application, z.infer<typeof Result>> = {
  name: 'apply',
  spec: Application,
  result: Result,
  execute: (spec, workspace) =>
    inScope(workspace, withEmpty(spec.scope, spec.inputs), async (session) => {
      const change = await holdChange(session, workspace, spec);
      const patches = await (change.removed ? exchange : append)(session, workspace, spec, change);
      return patches
        ? { ...patches, added: change.added, removed: change.removed }
        : { rebuildBecause: 'rows were removed, and its SQL gave other rows for the same input' };
    }),
};

async function append(
  session: Session,
  workspace: Workspace,
  spec: Application,
  change: HeldChange,
): Promise<Patches> {
  const [kept, quarantined] = patchersOf(session, workspace, spec);
  await change.narrowTo('added');
  const shaped = await shapeRows(session, spec.table, spec.recipe);
  return {
    kept: await kept.append(shaped.kept),
    quarantined: shaped.quarantined ? await quarantined.append(shaped.quarantined) : NO_PATCH,
    moreDuplicates: 0,
  };
}

async function exchange(
  session: Session,
  workspace: Workspace,
  spec: Application,
  change: HeldChange,
): Promise<Patches | undefined> {
  const terms = termsOf(await withMostVariedKey(session, workspace.lake, spec));
  const rowsAt = async (time: 'before' | 'after'): Promise<ShapedRows> => {
    await change.narrowTo(time === 'before' ? 'removed' : 'added');
    return shapeRows(session, spec.table, spec.recipe);
  };
  return exchangeRows(patchersOf(session, workspace, spec), rowsAt, terms);
}
