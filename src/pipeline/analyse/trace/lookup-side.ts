/**
 * Which side of a join is only looked up, as products are by order lines. That is a matter of what
 * the tables mean, not of logic: it changes how `trace` labels a row, never whether it finds it.
 */
import { flowingColumns, lineageBelow } from '../lineage.ts';
import { columnsIn, isOperation } from '../tree/expressions.ts';
import { columnsOf, operatorsIn, scansIn } from '../tree/operators.ts';
import type { Join, KnownQuery, Operator } from '../tree/query.ts';

/** A table on one side of a join, with those of its columns that the join equates. */
export interface JoinedTable {
  table: string;
  columns: string[];
}

/** Whether a table that is alone on its side of a join is looked up by those on the other. */
export type IsLookup = (joined: JoinedTable, others: JoinedTable[]) => Promise<boolean>;

export type LookupSides = ReadonlyMap<Join, 'left' | 'right'>;

export async function lookupSides(query: KnownQuery, isLookup: IsLookup): Promise<LookupSides> {
  const flowing = flowingColumns(query);
  const added = tablesAddedUp(query.root);
  const isLookedUp = async (join: Join, side: Operator, other: Operator): Promise<boolean> => {
    const [joined] = joinedTables(join, side);
    if (!joined || scansIn(side).length > 1 || added.has(joined.table)) return false;
    const isTotal = operatorsIn(side).some(
      (one) => one.kind === 'aggregate' && one.aggregates.length,
    );
    return !isTotal && isLookup(joined, joinedTables(join, other));
  };
  const sides = new Map<Join, 'left' | 'right'>();
  for (const join of operatorsIn(query.root)) {
    if (join.kind !== 'join' || join.type === 'full') continue;
    const { type, left, right, isAsOf } = join;
    if (isAsOf || onlyChooses(join, flowing) || (await isLookedUp(join, right, left)))
      sides.set(join, 'right');
    else if (type === 'inner' && (await isLookedUp(join, left, right))) sides.set(join, 'left');
  }
  return sides;
}

/** The right side is a subquery that gives no value to the output. */
function onlyChooses(
  { type, right, conditions, correlation }: Join,
  flowing: ReadonlySet<number>,
): boolean {
  if (columnsOf(right).some(({ id }) => flowing.has(id))) return false;
  const isSubquery = operatorsIn(right).some(
    (one) => one.kind === 'aggregate' && one.clause === 'subquery',
  );
  if (type === 'inner') return isSubquery && !conditions.length;
  return type !== 'left' || isSubquery || correlation !== undefined;
}

/** The rows of a table that alone gives the values of a sum or an average count in it. */
function tablesAddedUp(root: Operator): Set<string> {
  const lineageOf = lineageBelow(root);
  const calls = operatorsIn(root).flatMap((one) =>
    one.kind === 'aggregate' ? one.aggregates : [],
  );
  return new Set(
    calls.flatMap(({ value: { name, args } }) => {
      if (name !== 'sum' && name !== 'avg') return [];
      const origins = args.flatMap(columnsIn).flatMap((column) => lineageOf(column).from);
      const tables = [...new Set(origins.map(({ table }) => table))];
      return tables.length === 1 ? tables : [];
    }),
  );
}

function joinedTables({ conditions }: Join, side: Operator): JoinedTable[] {
  const lineageOf = lineageBelow(side);
  const origins = conditions
    .flatMap((one) => (isOperation(one, '=', 'IS NOT DISTINCT FROM') ? one.args : []))
    .flatMap(columnsIn)
    .flatMap((column) => lineageOf(column).from);
  return [...new Set(scansIn(side).map(({ table }) => table))].map((table) => ({
    table,
    columns: origins.filter((origin) => origin.table === table).map(({ column }) => column),
  }));
}
