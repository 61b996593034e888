/**
 * For a table whose SQL reduces many rows to few groups: sums, counts, averages, extremes, or the
 * latest row of each key. The groups are stored out of sight, as they are before HAVING and the
 * projection. An update merges the rows that changed into them, and runs the rest of the SQL on the
 * groups alone. A build makes the groups on its way to the table, so they cost no further scan.
 *
 * Groups are kept only where they pay. A table whose groups did not is left to the other
 * strategies, and tries again when it is rebuilt or its input has doubled.
 */
import { CrisolError } from '../../errors.ts';
import type { StoredGroups } from '../../lake/releases/release.ts';
import { sampleOf } from '../../lake/tables/file-list.ts';
import { rowsIn } from '../../lake/tables/manifest.ts';
import { batches } from '../../lake/tasks/batches.ts';
import { perform, together } from '../../lake/tasks/planning.ts';
import type { Planner } from '../../lake/tasks/task.ts';
import type { Merge } from '../../pipeline/compiled.ts';
import { layerOf } from '../../pipeline/names.ts';
import { withFiles } from '../../query/scope.ts';
import { type InputFiles, overlapOf, SAMPLED_FILES } from '../choose-keys.ts';
import { fileChangesOf, planChanges } from '../input-change.ts';
import { inputFilesOf, inputsInPieces, specOf } from '../spec-of.ts';
import { termsOf } from '../tasks/file-ranges.ts';
import { FEW_GROUPS } from '../tasks/merge/groups.ts';
import { type Grouping, groupTask, mergeTask } from '../tasks/merge/merge-task.ts';
import { changedLookups } from './slice.ts';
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

/** An update reads and writes every group. That costs about as much as reading so many rows. */
const ROWS_PER_GROUP = 4;
/** One task holds all the groups, so they may be only this share of the rows that it can take. */
const SHARE_OF_A_TASK = 1 / 16;

export const merge: Strategy = {
  name: 'merge',
  tasks: [groupTask, mergeTask],
  consider(situation) {
    const { state, rebuildBecause, changed, fileRows } = situation;
    const chosen = chooseMerge(situation);
    if (!chosen) return undefined;
    const { what, lookups, inputRows } = chosen;
    if (state?.groups && !rebuildBecause) {
      const doubtful = lookups.filter((input) => changed.includes(input)).join(', ');
      const unless = doubtful && `, unless the columns that it uses of ${doubtful} differ`;
      const merged = `the rows that differ are merged into ${what}`;
      return { action: 'update', reason: `${changed.join(', ')} changed: ${merged}${unless}` };
    }
    if (inputRows <= fileRows) return undefined;
    if (rebuildBecause) return { action: 'build', reason: rebuildBecause };
    if (state && inputRows < 2 * state.inputRows) return undefined;
    const reason = `${changed.join(', ')} changed, and it is now large enough to store ${what}`;
    return { action: 'build', reason };
  },
  async *plan(context, situation, { action, reason }) {
    const chosen = chooseMerge(situation);
    if (!chosen) return { passes: true };
    const { inputs, above, inputRows } = chosen;
    const files = await inputFilesOf(context, situation.table);
    const mostGroups = await mostGroupsOf(context, situation, chosen, files);
    const unmerged = { passes: true, state: { inputRows } } as const;
    // Each update reads these whole, as it does the groups.
    if (rowsIn(above.flatMap((input) => files[input] ?? [])) > mostGroups) return unmerged;

    const spec = { ...(await specOf(context, situation)), inputs, mostGroups };
    const outcome = yield* action === 'update'
      ? planUpdate(context, situation, chosen, spec)
      : planBuild(context, situation, chosen, spec, reason);
    return outcome ?? unmerged;
  },
};

type ChosenMerge = Merge & { inputRows: number };

/** Of a table's merges, the one that stands for the most rows. */
function chooseMerge({ table, rows }: Situation): ChosenMerge | undefined {
  const rowsOf = ({ inputs }: Merge): number =>
    inputs.reduce((sum, input) => sum + (rows[input] ?? 0), 0);
  const merges = (table.merges ?? []).map((one) => ({ ...one, inputRows: rowsOf(one) }));
  return merges.sort((a, b) => b.inputRows - a.inputRows)[0];
}

/**
 * As many groups as cost what a slice would read. That is all the rows for totals by customer, but
 * only a file or two for totals by day, where the files' statistics rule the others out.
 */
async function mostGroupsOf(
  { draft, sizes }: TransformContext,
  { table }: Situation,
  { inputs }: Merge,
  files: InputFiles,
): Promise<number> {
  const rowsSliced = inputs.map(async (input) => {
    const [own, terms] = [files[input] ?? [], termsOf(table.slicing?.keys ?? [], input)];
    const sample = terms.length ? await sampleOf(draft.lake, own, SAMPLED_FILES) : [];
    const shares = terms.map(({ column }) => overlapOf(sample, column));
    return { rows: rowsIn(own) * Math.min(1, ...shares) };
  });
  const most = Math.min(
    rowsIn(await Promise.all(rowsSliced)) / ROWS_PER_GROUP,
    sizes.splitRows * SHARE_OF_A_TASK,
  );
  return Math.max(FEW_GROUPS, Math.floor(most));
}

/** Undefined where slices suit better. */
async function* planUpdate(
  context: TransformContext,
  situation: Situation,
  { what, lookups, inputRows }: ChosenMerge,
  spec: Grouping,
): Planner<Outcome | undefined> {
  const { table, state } = situation;
  const changes = yield* planChanges(context, situation, spec, spec.inputs);
  if ('rebuildBecause' in changes) return changes;
  const changed = [...changes.keys()];
  const stale = lookups.filter((input) => changes.has(input));
  if (stale.length) {
    const canSlice = table.slicing && !changedLookups(table.slicing, changed).length;
    return canSlice ? undefined : { rebuildBecause: `the lookup ${stale.join(', ')} changed` };
  }
  const present = await presentFiles(context, table);
  if (!changes.size) return { reason: NO_USED_CHANGE, built: present, state };

  const merging = {
    ...spec,
    stored: state?.groups ? [state.groups] : [],
    earlier: state?.groups,
    changes: await fileChangesOf(
      context.draft.lake,
      new Map([...changes].filter(([input]) => spec.inputs.includes(input))),
    ),
    ...sidesOf(context, table, present),
  };
  const done = yield* performUpdate(mergeTask, merging, changes);
  if ('rebuildBecause' in done) return done;
  const redone = done.redone ? `, and redid ${counted(done.redone, 'group')} from the input` : '';
  const merged = `merged ${counted(done.rows, 'changed row')} into ${what}${redone}`;
  return {
    reason: `${changed.join(', ')} changed: ${merged}; ${rewritten(present, done)}`,
    // The options have seen every row, and so have counted every duplicate.
    built: await patched(context, table, { ...present, duplicates: 0 }, done),
    state: { inputRows, groups: done.groups },
  };
}

/**
 * Undefined if the groups are too many, or cannot be made. A plain build then finds the same rows,
 * or reports the fault in the terms of the table's own SQL.
 */
async function* planBuild(
  context: TransformContext,
  { table, state }: Situation,
  { inputRows }: ChosenMerge,
  spec: Grouping,
  reason: string,
): Planner<Outcome | undefined> {
  try {
    const stored = yield* planShares(context, spec, await inputsInPieces(context, table));
    if (!stored.every((groups) => groups !== null)) return undefined;
    const merging = {
      ...spec,
      stored,
      earlier: state?.groups,
      changes: {},
      kept: [],
      quarantined: [],
    };
    const done = yield* perform(mergeTask, layerOf(table.name), table.name, merging);
    if ('rebuildBecause' in done) return undefined;
    const { kept, quarantined, moreDuplicates: duplicates, groups } = done;
    const built = { kept: kept.added, quarantined: quarantined.added, duplicates };
    return { reason, built, state: { inputRows, groups } };
  } catch (error) {
    if (error instanceof CrisolError) return undefined;
    throw error;
  }
}

/** An input that is too large for one task is dealt out by files, so that each is read once. */
async function* planShares(
  { sizes, changePrefix: prefix }: TransformContext,
  spec: Grouping,
  files: InputFiles,
): Planner<(StoredGroups | null)[]> {
  const { table, inputs, scope } = spec;
  const all = inputs.flatMap((input) => files[input] ?? []);
  const shares = batches(all, ({ rows }) => rows, sizes.splitRows);
  if (shares.length < 2) return [];
  return yield* together(
    shares.map((share) => {
      const own = new Set(share);
      const shared = inputs.map((input) => [input, files[input]?.filter((part) => own.has(part))]);
      const narrowed = withFiles(scope, Object.fromEntries(shared));
      return perform(groupTask, layerOf(table), table, { ...spec, scope: narrowed, prefix });
    }),
  );
}
