/** The forms of SQL that the tree says with other operators. */
import { isOperation, mayBeNull, operation, signatureOf } from '../tree/expressions.ts';
import { definedBy } from '../tree/operators.ts';
import type {
  ColumnNode,
  Definition,
  Expression,
  Operator,
  Ordering,
  Window,
} from '../tree/query.ts';
import { itemAt, UnknownOperator } from './plan.ts';
import type { ExpressionReader } from './read-expression.ts';

/** An operator, and the column at each place of DuckDB's row for it. */
export interface Rows {
  operator: Operator;
  places: readonly Expression[];
}

/**
 * With a collation, a target is not the column itself, and any one spelling of the column is kept.
 */
export function distinct(
  reader: ExpressionReader,
  { operator, places }: Rows,
  targets: readonly Expression[],
): Rows {
  const groups = targets.map((value) => ({ column: reader.columnFor(value), value }));
  const grouped = new Map(groups.map(({ column, value }) => [signatureOf(value), column]));
  const outputs = places.map((value) => ({
    column: grouped.get(signatureOf(value)) ?? reader.columnFor(value),
    value,
  }));
  const aggregates = outputs
    .filter(({ value }) => !grouped.has(signatureOf(value)))
    .map(({ column, value }) => ({
      column,
      value: { name: 'first', args: [value], isDistinct: false, order: [] },
    }));
  return {
    operator: {
      kind: 'aggregate',
      clause: 'DISTINCT',
      input: operator,
      groups,
      sets: [[...groups.keys()]],
      aggregates,
    },
    places: definedBy(outputs),
  };
}

export function distinctOn(
  reader: ExpressionReader,
  { operator, places }: Rows,
  targets: readonly Expression[],
  order: readonly Ordering[],
): Rows {
  const [input, number] = numbered(reader, operator, 'DISTINCT ON', targets, order);
  const isFirst = operation(
    '=',
    [number, { kind: 'constant', value: '1', type: 'BIGINT' }],
    'BOOLEAN',
  );
  return { operator: { kind: 'filter', input, conditions: [isFirst] }, places };
}

/**
 * With ALL, the copies of a row are numbered on each side, so that each meets one of the other's.
 */
export function intersectOrExcept(
  reader: ExpressionReader,
  word: 'INTERSECT' | 'EXCEPT',
  isAll: boolean,
  sides: readonly Rows[],
): Rows {
  if (
    sides.some(({ places }) => places.some((place) => place.kind === 'column' && place.isCollated))
  )
    throw new UnknownOperator(`${word} over collated text`);
  const compared = sides.map(({ operator, places }): Rows => {
    if (!isAll) return { operator, places };
    const [window, number] = numbered(reader, operator, `${word} ALL`, places, []);
    return { operator: window, places: [...places, number] };
  });
  const [left, right, { places }] = [itemAt(compared, 0), itemAt(compared, 1), itemAt(sides, 0)];
  const operator: Operator = {
    kind: 'join',
    type: word === 'INTERSECT' ? 'semi' : 'anti',
    left: left.operator,
    right: right.operator,
    conditions: left.places.map((value, place) =>
      operation('IS NOT DISTINCT FROM', [value, itemAt(right.places, place)], 'BOOLEAN'),
    ),
    isAsOf: false,
  };
  return isAll ? { operator, places } : distinct(reader, { operator, places }, places);
}

/**
 * Turns `WHERE x IN (…)`, `WHERE EXISTS (…)` and `WHERE NOT EXISTS (…)` into semi and anti joins,
 * if the condition is just the mark of a join below. NOT IN is left alone: one null on its right
 * side changes the answer for every row.
 */
export function joinForMark(
  input: Operator,
  condition: Expression,
): Definition<Operator> | undefined {
  const isNegated = isOperation(condition, 'NOT');
  const [mark] = isNegated ? condition.args : [condition];
  if (mark?.kind !== 'column' || input.kind !== 'join' || input.type === 'full') return undefined;
  if (input.mark?.id !== mark.id) {
    const below = joinForMark(input.left, condition);
    return below && { column: mark, value: { ...input, left: below.value } };
  }
  if (isNegated && input.conditions.some(mayBeNull)) return undefined;
  return { column: mark, value: { ...input, type: isNegated ? 'anti' : 'semi', mark: undefined } };
}

function numbered(
  reader: ExpressionReader,
  input: Operator,
  clause: Window['clause'],
  partition: readonly Expression[],
  over: readonly Ordering[],
): [Window, ColumnNode] {
  const column = reader.column('', { id: 'BIGINT' });
  const frame = {
    unit: 'RANGE',
    start: { side: 'UNBOUNDED PRECEDING' },
    end: { side: 'CURRENT ROW' },
  } as const;
  const call = {
    name: 'row_number',
    family: 'ranking',
    args: [],
    isDistinct: false,
    order: [],
  } as const;
  const value = { ...call, partition, over, frame, ignoresNulls: false };
  return [{ kind: 'window', clause, input, windows: [{ column, value }] }, column];
}
