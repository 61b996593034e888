/**
 * Which side of a join is only looked up, as products are by order lines. That is a matter of what
 * the tables mean, not of logic: it changes how `trace` labels a row, never whether it finds it.
 */
import { lineageBelow } from '../lineage.ts';
import { isOperation } from '../tree/expressions.ts';
import { columnsOf, operatorsIn, scansIn } from '../tree/operators.ts';
import type { Join, Operator } from '../tree/query.ts';

/**
 * Whether a table that is joined by these of its columns is a lookup, as it is if they hold its
 * key.
 */
export type IsLookup = (table: string, columns: readonly string[]) => boolean;

/** `flowing` are the columns whose values reach the output. */
export function lookupSide(
  join: Join,
  flowing: ReadonlySet<number>,
  isLookup: IsLookup,
): 'left' | 'right' | undefined {
  const { type, left, right, isAsOf, conditions } = join;
  if (type === 'full') return undefined;
  const onlyChooses = !columnsOf(right).some(({ id }) => flowing.has(id));
  const isSubquery = operatorsIn(right).some(
    (one) => one.kind === 'aggregate' && one.clause === 'subquery',
  );
  if (isAsOf || (onlyChooses && (type !== 'inner' || (isSubquery && !conditions.length))))
    return 'right';
  if (isLookedUp(join, right, isLookup)) return 'right';
  return type === 'inner' && isLookedUp(join, left, isLookup) ? 'left' : undefined;
}

/** Rows that are added up count in the total, whatever table they are from. */
function isLookedUp({ conditions }: Join, side: Operator, isLookup: IsLookup): boolean {
  const [scan, second] = scansIn(side);
  if (
    !scan ||
    second ||
    operatorsIn(side).some((one) => one.kind === 'aggregate' && one.aggregates.length)
  )
    return false;
  const lineageOf = lineageBelow(side);
  const columns = conditions
    .flatMap((one) => (isOperation(one, '=', 'IS NOT DISTINCT FROM') ? one.args : []))
    .flatMap((arg) => (isOperation(arg, 'CAST') ? arg.args : arg))
    .flatMap((arg) =>
      arg.kind === 'column' && lineageOf(arg).isUnchanged ? lineageOf(arg).from : [],
    );
  return isLookup(
    scan.table,
    columns.map(({ column }) => column),
  );
}
