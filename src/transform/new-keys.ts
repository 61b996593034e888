/**
 * Passes on that a run's keys are new, so that only the first table searches its older files.
 *
 * Say `silver.orders` has looked for today's order ids, and had none of them. A table that copies
 * `order_id` from it, row by row, then had none of them either, and the rows that it gains have no
 * others. So it goes on down. A table that is sliced by `order_id` need not open the older files of
 * such inputs, nor its own if they are all that it is made from.
 */
import { ident } from '../duckdb/sql.ts';
import { difference } from '../lake/tables/file-list.ts';
import { type SliceKey, slicedInputs } from '../pipeline/analyse/slicing/slicing.ts';
import { REASONS } from '../pipeline/bronze-columns.ts';
import type { SqlTable } from '../pipeline/compiled.ts';
import { quarantineOf } from '../pipeline/names.ts';
import type { NewKey, TransformContext } from './strategies/strategy.ts';

/**
 * Notes the new key of a table that is now up to date, and of its quarantine. `ownColumns` are
 * those in which its update found only values that it did not have.
 */
export async function noteNewKey(
  context: TransformContext,
  table: SqlTable,
  ownColumns?: readonly string[],
): Promise<void> {
  const { draft, newKeys, keptTogether } = context;
  const newKey =
    inheritedKey(context, table) ?? (ownColumns && { origin: table.name, columns: ownColumns });
  // A quarantine overwrites `_reasons`.
  if (!newKey || newKey.columns.includes(REASONS.name)) return;
  for (const name of [table.name, quarantineOf(table.name)]) {
    const earlier = draft.base?.tables[name];
    if (!earlier) continue;
    const { files } = await draft.manifest(earlier.manifest);
    if ((await difference(draft.lake, files, await draft.filesOf(name))).length) continue;
    newKeys.set(name, newKey);
    if (!keptTogether.has(name)) keptTogether.set(name, newKey.columns);
  }
}

function inheritedKey(
  { draft, newKeys }: TransformContext,
  { name, rowWise, rowByRow }: SqlTable,
): NewKey | undefined {
  const known = rowWise && newKeys.get(rowWise.input);
  const [before, after] = [draft.base?.tables[name], draft.tables[name]];
  if (!known || !before || before.builtWith !== after?.builtWith) return undefined;
  // Another change, as in a lookup, could bring in an old row that was left out before.
  const hasOneCause = Object.entries(before.inputs).every(
    ([input, { version }]) =>
      version === (input === rowWise.input ? draft.base?.tables : after.inputs)?.[input]?.version,
  );
  if (!hasOneCause || !rowByRow?.some((way) => way.includes(rowWise.input))) return undefined;
  const columns = known.columns.map((column) =>
    Object.keys(rowWise.plain).find((own) => rowWise.plain[own] === column),
  );
  return columns.every((column) => column !== undefined) ? { ...known, columns } : undefined;
}

/** The `keys` of an update, and where none of their changed values can be in an older file. */
export interface Unsearched {
  keys: SliceKey[];
  inputs: string[];
  includesOwn: boolean;
}

/** Undefined unless all the `changed` inputs have one new key, and it is among these keys. */
export function unsearchedBy(
  { draft, newKeys }: TransformContext,
  table: string,
  changed: readonly string[],
  chosen: { keys: readonly SliceKey[]; spare: readonly SliceKey[] },
): Unsearched | undefined {
  const { origin, columns } = newKeys.get(changed[0] ?? '') ?? {};
  const isPartOf = (input: string, { from }: SliceKey, place: number): boolean => {
    const known = newKeys.get(input);
    return (
      known !== undefined &&
      known.origin === origin &&
      from[input] === ident(known.columns[place] ?? '').text &&
      draft.tables[table]?.inputs[input]?.version === draft.base?.tables[input]?.version
    );
  };
  const parts = columns?.map((_, place) =>
    [...chosen.keys, ...chosen.spare].find((key) =>
      changed.every((input) => isPartOf(input, key, place)),
    ),
  );
  if (!parts?.every((key) => key !== undefined)) return undefined;

  const keys = [...new Set([...chosen.keys, ...parts])];
  const sliced = slicedInputs(keys);
  const inputs = sliced.filter((input) => parts.every((key, place) => isPartOf(input, key, place)));
  // Without strays, no input rows for a value mean no rows of the table for it.
  const includesOwn = parts.every(
    ({ from, hasStrays }) => !hasStrays && Object.keys(from).length === inputs.length,
  );
  return { keys, inputs, includesOwn };
}
