/**
 * For SQL that works row by row while its lookups stay the same. It needs only the input rows that
 * changed, so it opens no older file of the input, and none of the table's unless rows went.
 */
import type { Planner } from '../../lake/tasks/task.ts';
import type { SqlTable } from '../../pipeline/compiled.ts';
import { keysForUpdate } from '../choose-keys.ts';
import { fileChangesOf, planChanges } from '../input-change.ts';
import { specOf } from '../spec-of.ts';
import { applyTask } from '../tasks/apply-task.ts';
import type { Outcome, Situation, Strategy, TransformContext } from './strategy.ts';
import {
  counted,
  NO_USED_CHANGE,
  patched,
  performUpdate,
  presentFiles,
  rewritten,
  sidesOf,
} from './update.ts';

export const apply: Strategy = {
  name: 'apply',
  tasks: [applyTask],
  consider(situation) {
    const { table, rebuildBecause, changed, isKeyChecked } = situation;
    if (rebuildBecause || !inputsToApply(situation)) return undefined;
    // After slices by the key, its check reads only the new files. After this it would read all.
    if (isKeyChecked && isSlicedByKey(table)) return undefined;
    const reason = `${changed.join(', ')} changed: its SQL is applied to just the rows that differ`;
    return { action: 'update', reason };
  },
  plan: planUpdate,
};

/** The ways in which its rows, and not just its SQL's, follow from the input rows one by one. */
export function waysToApply({ recipe, rowByRow = [] }: SqlTable): string[][] {
  return recipe.distinct || recipe.latestBy ? [] : rowByRow;
}

export function isSlicedByKey({ recipe, slicing }: SqlTable): boolean {
  return Boolean(slicing?.keys.some(({ name }) => recipe.key.includes(name)));
}

/** A lookup is read whole. So where a key would slice a large one, slices cost less. */
function inputsToApply({ table, changed, rows, fileRows }: Situation): string[] | undefined {
  const sliced = (table.slicing?.keys ?? [])
    .filter(({ from }) => changed.every((input) => input in from))
    .flatMap(({ from }) => Object.keys(from).filter((input) => (rows[input] ?? 0) > fileRows));
  return waysToApply(table).find((way) =>
    [...changed, ...sliced].every((input) => way.includes(input)),
  );
}

async function* planUpdate(context: TransformContext, situation: Situation): Planner<Outcome> {
  const { table } = situation;
  const { key } = table.recipe;
  const { lake } = context.draft;
  const inputs = inputsToApply(situation) ?? [];
  const spec = await specOf(context, situation);
  const changes = yield* planChanges(context, situation, spec, inputs);
  if ('rebuildBecause' in changes) return changes;
  const present = await presentFiles(context, table);
  const mayRemove = [...changes.values()].some(({ removed }) => removed.length);
  const candidates = mayRemove ? (table.slicing?.keys.filter(({ by }) => by) ?? []) : [];
  const finders = await keysForUpdate(
    lake,
    candidates,
    {},
    { files: present.kept, key, isKeyChecked: false },
  );
  const application = {
    ...spec,
    inputs,
    changes: await fileChangesOf(lake, changes),
    ...finders,
    ...sidesOf(context, table, present),
  };
  const done = yield* performUpdate(applyTask, application, changes);
  if ('rebuildBecause' in done) return done;
  if (!done.added && !done.removed) return { reason: NO_USED_CHANGE, built: present };
  const removed = done.removed.toLocaleString('en');
  const rows = `${counted(done.added, 'added row')} and ${removed} removed`;
  return {
    reason: `applied ${rows} of ${situation.changed.join(', ')}; ${rewritten(present, done)}`,
    built: await patched(context, table, present, done),
  };
}
