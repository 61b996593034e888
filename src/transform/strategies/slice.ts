/**
 * Redoes the values of a proved key that the changed inputs touch, and rewrites only the files that
 * held them. An input that a key does not slice is a lookup. A key serves only while its lookups
 * stay the same, in the columns that the table uses.
 */
import { ident } from '../../duckdb/sql.ts';
import { CrisolError } from '../../errors.ts';
import { fingerprint } from '../../fingerprint.ts';
import { planComparison } from '../../lake/tables/compare.ts';
import { type DataFile, rowsIn } from '../../lake/tables/manifest.ts';
import { isUniqueBy } from '../../lake/tables/uniqueness.ts';
import { perform, TaskExhaustedError, together } from '../../lake/tasks/planning.ts';
import type { Planner } from '../../lake/tasks/task.ts';
import {
  type SliceKey,
  type Slicing,
  slicedInputs,
} from '../../pipeline/analyse/slicing/slicing.ts';
import { REASONS } from '../../pipeline/bronze-columns.ts';
import type { SqlTable } from '../../pipeline/compiled.ts';
import { layerOf, quarantineOf } from '../../pipeline/names.ts';
import { keysForUpdate } from '../choose-keys.ts';
import { changeOf, type InputChange, leaveChange } from '../input-change.ts';
import { inputFilesOf, specOf } from '../spec-of.ts';
import { fileRanges } from '../tasks/file-ranges.ts';
import type { Patch } from '../tasks/patch.ts';
import { provedKeys, proveTask } from '../tasks/prove-task.ts';
import { largeShare, sliceTask, type Update } from '../tasks/slice-task.ts';
import { isLarge, type TableSpec } from '../tasks/table-spec.ts';
import type { Outcome, Situation, Strategy, TransformContext } from './strategy.ts';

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

type Changes = ReadonlyMap<string, InputChange>;

async function* planUpdate(context: TransformContext, situation: Situation): Planner<Outcome> {
  const { draft } = context;
  const { table } = situation;
  const spec = await specOf(context, situation);
  const changes = new Map<string, InputChange>();
  for (const input of situation.changed)
    changes.set(input, await changeOf(context, table.name, input));
  const rebuildBecause = whyNotCompared(context, spec, changes);
  if (rebuildBecause) return { rebuildBecause };

  const slicing = yield* provedKeys(table, spec);
  for (const input of yield* findSameLookups(context, spec, slicing, changes))
    changes.delete(input);
  const changed = [...changes.keys()].join(', ');
  const lookups = [...changes.keys()].filter((input) => changedLookups(slicing, [input]).length);
  if (lookups.length) return { rebuildBecause: `the lookup ${lookups.join(', ')} changed` };
  if (changedLookups(slicing, [...changes.keys()]).length)
    return { rebuildBecause: `${changed} changed, and no one key slices them all` };

  const kept = await draft.filesOf(table.name);
  const quarantined = table.recipe.rules.length
    ? await draft.filesOf(quarantineOf(table.name))
    : [];
  const duplicates = draft.tables[table.name]?.accounting?.duplicates ?? 0;
  const reason = 'no column that it uses changed';
  const unchanged = { reason, built: { kept, quarantined, duplicates } };
  if (!changes.size) return unchanged;

  const update = await updateOf(context, table, spec, slicing, changes, { kept, quarantined });
  try {
    const done = yield* perform(sliceTask, layerOf(table.name), table.name, update);
    if ('rebuildBecause' in done) return done;
    if (!done.values) return unchanged;
    leaveChange(context, table.name, done.kept.changeFile);
    const values = `${done.values.toLocaleString('en')} ${done.values === 1 ? 'value' : 'values'}`;
    const files = `${done.kept.removed.length} of ${kept.length} files rewritten`;
    return {
      reason: `${values} of ${done.by.join(', ')} changed in ${changed}; ${files}`,
      built: {
        kept: patched(kept, done.kept),
        quarantined: patched(quarantined, done.quarantined),
        duplicates: duplicates + done.moreDuplicates,
      },
      keepsTogether: update.keys.every(({ by }) => by) ? done.by : undefined,
    };
  } catch (error) {
    if (error instanceof TaskExhaustedError)
      return { rebuildBecause: `too much of ${changed} changed for one task` };
    if (!(error instanceof CrisolError)) throw error;
    // A key can fail on a row that the SQL leaves out, and an old file may be damaged. A rebuild
    // needs neither, and reports any fault of the SQL itself.
    return { rebuildBecause: `${changed} changed, and an update in part failed` };
  }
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

function inputRowsOf({ draft }: TransformContext, spec: TableSpec, changes: Changes): number {
  return rowsIn(
    Object.keys(spec.recipe.reads.tables).map((input) => ({
      rows: Math.max(
        draft.tables[input]?.rows ?? 0,
        rowsIn(changes.get(input)?.before.files ?? []),
      ),
    })),
  );
}

/** The lookups of any key that have changed only in columns which the table does not use. */
async function* findSameLookups(
  { draft }: TransformContext,
  { table, recipe }: TableSpec,
  { keys }: Slicing,
  changes: Changes,
): Planner<string[]> {
  const lookups = [...changes].filter(([input]) => !slicedInputs(keys).includes(input));
  const same = yield* together(
    lookups.map(async function* ([input, { before, after }]): Planner<string[]> {
      const now = { ...((await draft.manifestOf(input)) ?? before), files: after };
      const used = recipe.reads.tables[input];
      return (yield* planComparison(layerOf(table), before, now, used)) ? [input] : [];
    }),
  );
  return same.flat();
}

async function updateOf(
  context: TransformContext,
  table: SqlTable,
  spec: TableSpec,
  slicing: Slicing,
  changes: Changes,
  { kept, quarantined }: Record<'kept' | 'quarantined', DataFile[]>,
): Promise<Update> {
  const { draft, pipeline } = context;
  const inputs = await inputFilesOf(context, table);
  const earlier = draft.base?.tables ?? {};
  const own = {
    files: kept,
    key: table.recipe.key,
    isKeyChecked: !isUniqueBy(table.name, table.key, earlier, context),
  };
  const { keys, spare } = slicing.isStated
    ? { keys: slicing.keys, spare: [] }
    : keysForUpdate(keysSlicing(slicing, [...changes.keys()]), inputs, own);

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
  const described = [...changes].map(([input, { removed, added, changeFile }]) => [
    input,
    { removed: keysOf(removed), added: keysOf(added), changeFile, isUnique: isUnique(input) },
  ]);
  const isReadInSlices = pipeline.tables.some((other) =>
    other.slicing?.keys.some(({ from }) => table.name in from),
  );
  return {
    ...spec,
    keys,
    spare,
    files: fileRanges([...Object.values(inputs).flat(), ...kept, ...quarantined], keys),
    changes: Object.fromEntries(described),
    appended: appendedInputs(table, changes),
    inputRows: inputRowsOf(context, spec, changes),
    kept: keysOf(kept),
    quarantined: keysOf(quarantined),
    changePrefix: isReadInSlices ? context.changePrefix : undefined,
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

function keysOf(files: readonly DataFile[]): string[] {
  return files.map((file) => file.objectKey);
}

function patched(files: readonly DataFile[], { removed, added }: Patch): DataFile[] {
  const gone = new Set(removed);
  return [...files.filter((file) => !gone.has(file.objectKey)), ...added];
}
