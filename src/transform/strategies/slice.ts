/**
 * Redoes the values of a proved key that the changed inputs touch, and rewrites only the files that
 * held them. An input that a key does not slice is a lookup. A key serves only while its lookups
 * stay the same, in the columns that the table uses.
 */
import { ident } from '../../duckdb/sql.ts';
import type { FileList } from '../../lake/tables/manifest.ts';
import { isUniqueBy } from '../../lake/tables/uniqueness.ts';
import type { Planner } from '../../lake/tasks/task.ts';
import {
  type SliceKey,
  type Slicing,
  slicedInputs,
} from '../../pipeline/analyse/slicing/slicing.ts';
import { REASONS } from '../../pipeline/bronze-columns.ts';
import type { SqlTable } from '../../pipeline/compiled.ts';
import { withEmpty } from '../../query/scope.ts';
import { keysForUpdate } from '../choose-keys.ts';
import { type Changes, fileChangesOf, inputRowsOf, planChanges } from '../input-change.ts';
import { unsearchedBy } from '../new-keys.ts';
import { inputFilesOf, specOf } from '../spec-of.ts';
import { provedKeys, proveTask } from '../tasks/prove-task.ts';
import { sliceTask, type Update } from '../tasks/slice-task.ts';
import type { TableSpec } from '../tasks/table-spec.ts';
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

export const slice: Strategy = {
  name: 'slice',
  tasks: [sliceTask, proveTask],
  consider({ table: { slicing }, rebuildBecause, changed }) {
    if (rebuildBecause || !slicing?.keys.length) return undefined;
    const lookups = changedLookups(slicing, changed);
    const keys = keysSlicing(
      slicing,
      changed.filter((input) => !lookups.includes(input)),
    );
    const unless = lookups.length
      ? `, or all of it if the columns that it uses of ${lookups.join(', ')} differ`
      : '';
    const values = `only the values of ${namesOf({ ...slicing, keys })} that differ`;
    return { action: 'update', reason: `${changed.join(', ')} changed: ${values}${unless}` };
  },
  plan: planUpdate,
};

/** The keys in words: stated ones are used together, and of the others the run takes its pick. */
export function namesOf({ keys, isStated }: Slicing): string {
  const names = keys.map(({ name }) => name);
  if (isStated) return names.join(', ');
  return names.length > 3
    ? `${names.slice(0, 3).join(', ')} or another column`
    : names.join(' or ');
}

/** The fewest of these inputs that some key leaves unsliced. */
export function changedLookups({ keys, isStated }: Slicing, changed: readonly string[]): string[] {
  const choices = (isStated ? [keys] : keys.map((key) => [key])).map((used) =>
    changed.filter((input) => !slicedInputs(used).includes(input)),
  );
  return choices.sort((a, b) => a.length - b.length)[0] ?? [...changed];
}

function keysSlicing({ keys }: Slicing, inputs: readonly string[]): SliceKey[] {
  return keys.filter(({ from }) => inputs.every((input) => input in from));
}

async function* planUpdate(context: TransformContext, situation: Situation): Planner<Outcome> {
  const { table } = situation;
  const spec = await specOf(context, situation);
  const slicing = yield* provedKeys(table, spec);
  const changes = yield* planChanges(context, situation, spec, slicedInputs(slicing.keys));
  if ('rebuildBecause' in changes) return changes;
  const changed = [...changes.keys()].join(', ');
  const lookups = [...changes.keys()].filter((input) => changedLookups(slicing, [input]).length);
  if (lookups.length) return { rebuildBecause: `the lookup ${lookups.join(', ')} changed` };
  if (changedLookups(slicing, [...changes.keys()]).length)
    return { rebuildBecause: `${changed} changed, and no one key slices them all` };

  const present = await presentFiles(context, table);
  const unchanged = { reason: NO_USED_CHANGE, built: present };
  if (!changes.size) return unchanged;

  const update = await updateOf(context, situation, spec, slicing, changes, present);
  const done = yield* performUpdate(sliceTask, update, changes);
  if ('rebuildBecause' in done) return done;
  if (!done.values) return unchanged;
  const values = `${counted(done.values, 'value')} of ${done.by.join(', ')}`;
  const used = [...update.keys, ...update.spare].filter(({ name }) => done.by.includes(name));
  return {
    reason: `${values} changed in ${changed}; ${rewritten(present, done)}`,
    built: await patched(context, table, present, done),
    keepsTogether: update.keys.every(({ by }) => by) ? done.by : undefined,
    newIn:
      done.areNew && used.every(({ name, by }) => by === ident(name).text) ? done.by : undefined,
  };
}

async function updateOf(
  context: TransformContext,
  { table, isKeyChecked }: Situation,
  spec: TableSpec,
  slicing: Slicing,
  changes: Changes,
  { kept, quarantined }: Record<'kept' | 'quarantined', FileList>,
): Promise<Update> {
  const { draft } = context;
  const inputs = await inputFilesOf(context, table);
  const earlier = draft.base?.tables ?? {};
  const own = {
    files: kept,
    key: table.recipe.key,
    isKeyChecked,
  };
  const chosen = slicing.isStated
    ? { keys: slicing.keys, spare: [] }
    : await keysForUpdate(draft.lake, keysSlicing(slicing, [...changes.keys()]), inputs, own);
  const unsearched = unsearchedBy(context, table.name, [...changes.keys()], chosen);
  const { keys, spare } = unsearched ? { ...unsearched, spare: [] } : chosen;
  // The task is not told of the files that cannot hold its slice.
  const narrowed = Object.fromEntries(
    (unsearched?.inputs ?? []).map((input) => [input, changes.get(input)?.added ?? []]),
  );
  const sides = unsearched?.includesOwn ? { kept: [], quarantined: [] } : { kept, quarantined };

  const isUnique = (input: string): boolean => {
    // A cast or a function could make two of a column's values one.
    const columns = (spec.scope.tables[input]?.columns ?? [])
      .map(({ name }) => name)
      .filter((name) => keys.some(({ from }) => from[input] === ident(name).text));
    return (
      earlier[input]?.version === draft.tables[table.name]?.inputs[input]?.version &&
      [earlier, draft.tables].every((tables) => isUniqueBy(input, columns, tables, context))
    );
  };
  const described = Object.entries(await fileChangesOf(draft.lake, changes)).map(
    ([input, change]) => [input, { ...change, isUnique: isUnique(input) }],
  );
  return {
    ...spec,
    scope: withEmpty(spec.scope, Object.keys(inputs)),
    inputs: { ...inputs, ...narrowed },
    keys,
    spare,
    changes: Object.fromEntries(described),
    appended: appendedInputs(table, changes),
    inputRows: inputRowsOf(context, spec, changes),
    ...sidesOf(context, table, sides),
  };
}

function appendedInputs(
  { recipe, columns, rowByRow }: SqlTable,
  changes: Changes,
): string[] | undefined {
  // `distinct` keeps the first of equal rows, which may be one that has since lost. A quarantine
  // overwrites `_reasons`.
  if (recipe.distinct || columns.some(({ name }) => name === REASONS.name)) return undefined;
  return rowByRow?.find((inputs) =>
    [...changes].every(([input, { removed }]) => inputs.includes(input) && !removed.length),
  );
}
