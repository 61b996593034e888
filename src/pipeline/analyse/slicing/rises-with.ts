/**
 * Whether an expression never falls as its one column rises, and is null where the column is. Its
 * values in a data file then lie between those for the column's least and greatest value, so the
 * file's statistics can rule the file out unopened. Each step below keeps that, and so does a
 * chain.
 */
import { columnsIn, isOperation } from '../tree/expressions.ts';
import type { Expression, TypeName } from '../tree/query.ts';

const NUMBER = /^(U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT)|DECIMAL\(\d+,\d+\))$/;
const TIME = /^(DATE|TIMESTAMP)$/;
const SORTING_FORMAT = /^%Y(-?%m(-?%d)?)?$/;

/** The column's name, if there is one. */
export function risesWith(expression: Expression): string | undefined {
  if (expression.kind === 'column') {
    const { name, type } = expression;
    return type === 'VARCHAR' || is(NUMBER, type) || is(TIME, type) ? name : undefined;
  }
  const operand = risingOperand(expression);
  return operand && risesWith(operand);
}

function risingOperand(expression: Expression): Expression | undefined {
  const [first, second, third] = 'args' in expression ? expression.args : [];
  if (!first || third) return undefined;
  if (isOperation(expression, 'CAST', 'TRY_CAST')) {
    const isAlike = [NUMBER, TIME].some(
      (kind) => is(kind, first.type) && is(kind, expression.type),
    );
    return isAlike ? first : undefined;
  }
  if (expression.kind !== 'call') return undefined;
  const constant = constantIn(second);
  switch (expression.name) {
    case 'year':
    case 'last_day':
      return is(TIME, first.type) ? first : undefined;
    case 'date_trunc':
    case 'datetrunc':
    case 'time_bucket':
      return !columnsIn(first).length && is(TIME, second?.type ?? null) ? second : undefined;
    case 'strftime':
      return is(SORTING_FORMAT, constant) ? first : undefined;
    case '//':
      return is(NUMBER, expression.type) && Number(constant) > 0 ? first : undefined;
    default:
      return undefined;
  }
}

/** Binding puts a cast around a constant of another type. */
function constantIn(expression: Expression | undefined): string | null {
  if (expression && isOperation(expression, 'CAST')) return constantIn(expression.args[0]);
  return expression?.kind === 'constant' ? expression.value : null;
}

function is(pattern: RegExp, text: TypeName): boolean {
  return pattern.test(text ?? '');
}
