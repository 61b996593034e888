/**
 * Which expressions have the same value in every row of an operator, so that a key can be said in
 * other columns. Two values count as the same only if no function can tell them apart, which is
 * less than `=`: 0.0 equals -0.0, and a month equals 30 days. So equalities are used inside an
 * expression only for exact types. A float may stand for its equal as a whole key, since slices
 * are compared with `=` too.
 */
import {
  columnsIn,
  idsOf,
  isOperation,
  isOver,
  mayBeNull,
  operation,
  replaceTerms,
  restater,
  signatureOf,
  termsOf,
} from '../tree/expressions.ts';
import { columnsOf, commonGroups } from '../tree/operators.ts';
import type { Definition, Expression, Join, Operator, TypeName } from '../tree/query.ts';

export interface Equality {
  left: Expression;
  right: Expression;
  /** From a left join: it holds in the rows where one of these columns of the right is not null. */
  ifPresent?: ReadonlySet<number>;
  /** Only `left` is worth replacing. The other way would just make longer forms of a key. */
  isOneWay?: boolean;
}

const INTEGER = /^U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)$/;
const EXACT =
  /^(BOOLEAN|VARCHAR|BLOB|UUID|DATE|TIME|TIMESTAMP.*|DECIMAL\(.*\)|ENUM\(.*\))(?<!\])$/s;
/** Finding fewer can only lose a key. */
const MOST_EQUIVALENTS = 48;
const MOST_PER_COLUMN = 3;

export function isExact(type: TypeName): boolean {
  return INTEGER.test(type ?? '') || EXACT.test(type ?? '');
}

export function isFloat(type: TypeName): boolean {
  return type === 'FLOAT' || type === 'DOUBLE';
}

const known = new WeakMap<Operator, Equality[]>();

export function equalitiesOf(operator: Operator): Equality[] {
  const equalities = known.get(operator) ?? findEqualities(operator);
  known.set(operator, equalities);
  return equalities;
}

/** What holds for a left and a right row that match. */
export function equalitiesOfMatch({ type, left, right, conditions }: Join): Equality[] {
  // IN is null, not false, beside a null, so a right row counts there even if it is not equal.
  const decisive = type === 'mark' ? conditions.filter((one) => !mayBeNull(one)) : conditions;
  return assuming(decisive, [...equalitiesOf(left), ...equalitiesOf(right)]);
}

/**
 * For `l = r` in an outer join: `coalesce(l, r)` is `l` wherever there is a left row, and `r`
 * likewise.
 */
export function coalescedKeys(
  join: Join,
): { coalesced: Expression; left: Expression; right: Expression }[] {
  const [leftIds, rightIds] = [idsOf(columnsOf(join.left)), idsOf(columnsOf(join.right))];
  return assuming(join.conditions, []).flatMap((pair) => {
    const [left, right] = isOver(pair.left, leftIds)
      ? [pair.left, pair.right]
      : [pair.right, pair.left];
    const isKey = isExact(left.type) && isOver(left, leftIds) && isOver(right, rightIds);
    if (!isKey || !isNullWithoutRow(left) || !isNullWithoutRow(right)) return [];
    const orders = [
      [left, right],
      [right, left],
    ];
    return orders.map((args) => ({
      coalesced: operation('COALESCE', args, left.type),
      left,
      right,
    }));
  });
}

/**
 * The expressions, then others with the same value. Each equality is used once on the way to one.
 */
export function equivalents(
  expressions: readonly Expression[],
  equalities: readonly Equality[],
): Expression[] {
  const found = new Map(
    expressions.map((expression) => [
      signatureOf(expression),
      { expression, used: [] as Equality[] },
    ]),
  );
  for (const { expression: current, used } of found.values()) {
    const terms = new Set(termsOf(current).map(signatureOf));
    for (const equality of equalities.filter((one) => !one.ifPresent && !used.includes(one))) {
      for (const [from, to] of rewritesOf(equality)) {
        if (found.size >= MOST_EQUIVALENTS || !terms.has(signatureOf(from))) continue;
        if (
          !isExact(from.type) &&
          !(isFloat(from.type) && signatureOf(from) === signatureOf(current))
        )
          continue;
        const next = replaceTerm(current, from, to);
        if (!found.has(signatureOf(next)))
          found.set(signatureOf(next), { expression: next, used: [...used, equality] });
      }
    }
  }
  return [...found.values()].map((one) => one.expression);
}

export function replaceTerm(expression: Expression, from: Expression, to: Expression): Expression {
  return replaceTerms(expression, (term) =>
    signatureOf(term) === signatureOf(from) ? to : undefined,
  );
}

function findEqualities(operator: Operator): Equality[] {
  switch (operator.kind) {
    case 'scan':
    case 'values':
    case 'outerValues':
    case 'unionAll':
      return [];
    case 'filter':
      return assuming(operator.conditions, equalitiesOf(operator.input));
    case 'project':
      return amongDefined(operator.definitions, equalitiesOf(operator.input));
    case 'aggregate': {
      const groups = commonGroups(operator).filter(({ column }) => isExact(column.type));
      return amongDefined(groups, equalitiesOf(operator.input));
    }
    case 'join':
      return equalitiesOfJoin(operator);
    default:
      return equalitiesOf(operator.input);
  }
}

function equalitiesOfJoin(join: Join): Equality[] {
  if (join.type === 'inner') return equalitiesOfMatch(join);
  if (join.type === 'full') return [];
  if (join.type !== 'left') return equalitiesOf(join.left);
  const ifPresent = idsOf(columnsOf(join.right));
  return [
    ...equalitiesOf(join.left),
    ...assuming(join.conditions, []).map((equality) => ({ ...equality, ifPresent })),
    ...coalescedKeys(join).map(({ coalesced, left }) => ({
      left: coalesced,
      right: left,
      isOneWay: true,
    })),
  ];
}

/** What holds once these conditions are true as well. */
function assuming(conditions: readonly Expression[], before: readonly Equality[]): Equality[] {
  const present = conditions
    .flatMap((one) =>
      isOperation(one, '=', '<>', '<', '<=', '>', '>=', 'IS NOT NULL') ? one.args : [],
    )
    .flatMap((arg) => (isOperation(arg, 'CAST') ? arg.args : arg))
    .filter((arg) => arg.kind === 'column');
  const stated = conditions.flatMap((one) => {
    const [left, right] = isOperation(one, '=', 'IS NOT DISTINCT FROM') ? one.args : [];
    return left && right && columnsIn(left).length && columnsIn(right).length
      ? { left, right }
      : [];
  });
  return [
    ...before.map((one) =>
      present.some(({ id }) => one.ifPresent?.has(id)) ? { ...one, ifPresent: undefined } : one,
    ),
    ...stated,
  ];
}

function amongDefined(definitions: readonly Definition[], below: readonly Equality[]): Equality[] {
  const restate = restater(definitions);
  const pairs = new Map<string, Equality>();
  for (const { column, value } of definitions) {
    const others = equivalents([value], below)
      .flatMap((one) => restate(one) ?? [])
      .filter((other) => other !== column && columnsIn(other).length)
      .sort((a, b) => termsOf(a).length - termsOf(b).length);
    for (const other of others.slice(0, MOST_PER_COLUMN)) {
      pairs.set(String([column, other].map(signatureOf).sort()), { left: column, right: other });
    }
  }
  return [...pairs.values()];
}

/** From `a::BIGINT = b` it also follows that `a` is `b::INTEGER`, if the cast loses nothing. */
function rewritesOf({ left, right, isOneWay }: Equality): [Expression, Expression][] {
  const from = (side: Expression, other: Expression): [Expression, Expression][] => {
    const [operand] = isOperation(side, 'CAST') ? side.args : [];
    if (!operand || !columnsIn(operand).length || !isLossless(operand.type ?? '', side.type ?? ''))
      return [[side, other]];
    return [[side, other], ...from(operand, operation('TRY_CAST', [other], operand.type))];
  };
  return [...from(left, right), ...(isOneWay ? [] : from(right, left))];
}

/** A cast that does not fit fails, so only rounding could lose something. */
function isLossless(from: string, to: string): boolean {
  if (from === 'DATE') return to === 'TIMESTAMP' || to === 'VARCHAR';
  const scaleOf = (type: string): number =>
    INTEGER.test(type) ? 0 : Number(/^DECIMAL\(\d+,(\d+)\)$/.exec(type)?.[1]);
  return scaleOf(from) <= (to === 'VARCHAR' ? Number.POSITIVE_INFINITY : scaleOf(to));
}

function isNullWithoutRow(expression: Expression): boolean {
  if (expression.kind === 'column') return true;
  return (
    isOperation(expression, 'CAST', 'TRY_CAST', 'COALESCE') &&
    expression.args.every(isNullWithoutRow)
  );
}
