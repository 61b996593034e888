/**
 * Expressions as DuckDB's SQL. The tree has every cast written out, so binding the text again picks
 * the same functions. Only decimal arithmetic would widen again, and is cast back to its type.
 */
import { ident, join, type Sql, sql, verbatim } from '../../../duckdb/sql.ts';
import { termsOf } from '../tree/expressions.ts';
import type { Call, ColumnNode, Constant, Expression, Operation } from '../tree/query.ts';

export type ColumnNamer = (column: ColumnNode) => Sql;

/** A name that no other column of the query has. */
export const byId: ColumnNamer = ({ id }) => ident(`#${id}`);
export const byName: ColumnNamer = ({ name }) => ident(name);

/** What keeps an expression from being printed, if anything does. */
export function unprintablePart(expression: Expression): string | undefined {
  return termsOf(expression).find((term) => term.kind === 'unknown')?.name;
}

export function printExpression(expression: Expression, nameOf: ColumnNamer = byId): Sql {
  const print = (arg: Expression): Sql => printExpression(arg, nameOf);
  switch (expression.kind) {
    case 'column':
      return nameOf(expression);
    case 'parameter':
      return ident(`#${expression.name}`);
    case 'constant':
      return printConstant(expression);
    case 'call': {
      const call = printCall(expression, expression.args.map(print));
      return expression.type?.startsWith('DECIMAL') ? cast(call, expression.type) : call;
    }
    case 'operation':
      return printOperation(expression, expression.args.map(print));
    case 'unknown':
      throw new Error(`${expression.name} cannot be printed. Ask unprintablePart first.`);
  }
}

/** An expression for a message: short, and not meant to be run. */
export function describe(expression: Expression): string {
  if (expression.kind === 'constant')
    return expression.type === 'VARCHAR' ? sql`${expression.value}`.text : `${expression.value}`;
  if (!('args' in expression)) return expression.name || 'an expression';
  const args = expression.args.map(describe);
  const name =
    expression.kind === 'operation' ? expression.operator : expression.name.replace('()', '');
  if (name.endsWith('CAST')) return `${args[0]}::${expression.type}`;
  if (name === 'CASE') return 'CASE … END';
  return /^\w/.test(name) || args.length !== 2
    ? `${name.toLowerCase()}(${args.join(', ')})`
    : args.join(` ${name} `);
}

export function cast(value: Sql, type: string | null): Sql {
  return type ? sql`CAST(${value} AS ${verbatim(type)})` : value;
}

function printConstant({ value, type }: Constant): Sql {
  if (value !== null && type === 'VARCHAR') return sql`${value}`;
  return value !== null && type === 'INTEGER' && Number(value) >= 0
    ? sql`${Number(value)}`
    : cast(sql`${value}`, type);
}

function printCall({ name, names, type }: Call, args: readonly Sql[]): Sql {
  const [first = null, second = null] = args;
  // In full, since a pipeline that an earlier version compiled may have a macro of the same name.
  const builtIn = ident('system', 'main', name);
  if (name === 'list_transform' || name === 'list_filter')
    return sql`${builtIn}(${first}, lambda "#element", "#index": ${second})`;
  if (name === 'list_value' && !args.length) return cast(sql`[]`, type);
  if (/^([-+*/%]|\/\/|\|\|)$/.test(name) && args.length === 2)
    return sql`(${first} ${verbatim(name)} ${second})`;
  const named = names?.map((field, place) => sql`${ident(field)} := ${args[place] ?? null}`);
  return sql`${builtIn}(${named ?? args})`;
}

function printOperation({ operator, type }: Operation, args: readonly Sql[]): Sql {
  const [word, first] = [verbatim(operator), args[0] ?? null];
  switch (operator) {
    case 'CAST':
    case 'TRY_CAST':
      return sql`${word}(${first} AS ${verbatim(type ?? '')})`;
    case 'COALESCE':
    case 'TRY':
      return sql`${word}(${args})`;
    case 'NOT':
      return sql`(NOT ${first})`;
    case 'IS NULL':
    case 'IS NOT NULL':
      return sql`(${first} ${word})`;
    case 'IN':
    case 'NOT IN':
      return sql`(${first} ${word} (${args.slice(1)}))`;
    case 'CASE': {
      const arms = args
        .slice(0, -1)
        .map((arg, place) => (place % 2 ? sql`THEN ${arg}` : sql`WHEN ${arg}`));
      return sql`CASE ${join(arms, sql` `)} ELSE ${args.at(-1) ?? null} END`;
    }
    default:
      return sql`(${join(args, sql` ${word} `)})`;
  }
}
