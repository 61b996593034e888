import { type Sql, sql, verbatim } from '../../duckdb/sql.ts';
import { decimalOf, sqlTypeOf, type ValueType } from '../../pipeline/declare/value-type.ts';
import type { Choice } from '../cells/evidence.ts';
import { literal } from './literal.ts';

/** A number's leading currency symbol, or '' if it has none but its digits are grouped. */
export function symbolOf(text: string): string | undefined {
  const [, sign = '', digits = ''] = /^-?(\p{Sc}?)([\d.,]+)$/u.exec(text) ?? [];
  return sign || /\d[.,]\d{3}[.,]/.test(digits) ? sign : undefined;
}

/**
 * Matches only numbers that the type holds exactly, since DuckDB's casts would round the others.
 * With no `mark`, they are whole. A comma is written `[,]`, so that it can be ruled out where it is
 * the delimiter.
 */
export function numberPattern(
  type: ValueType,
  mark: Choice | undefined,
  symbol: string | undefined,
): string {
  const { precision, scale } = decimalOf(type) ?? {
    precision: type === 'double' ? 15 : 18,
    scale: 0,
  };
  const digits = precision - scale;
  const [point, group] = mark ? ['[,]', '[.]'] : ['[.]', '[,]'];
  const wholes = [digits ? upTo(digits) : '0'];
  if (type === 'integer') wholes.push('[1-8]\\d{18}');
  if (symbol !== undefined && mark !== undefined && digits >= 6) {
    wholes.push(`[1-9]\\d{0,2}(?:${group}\\d{3}){1,${Math.floor(digits / 3) - 1}}`);
  }
  // 1.000 may be a thousand, so it is left to JavaScript, which counts it as evidence.
  let decimals = scale ? upTo(scale) : '00?';
  if (type === 'double') decimals = '\\d{1,30}(?:[eE][+-]?\\d\\d?)?';
  const sign = symbol ? `-?(?:${literal(symbol)})?` : '-?';
  return `${sign}(?:${wholes.join('|')})${mark === undefined ? '' : `(?:${point}${decimals})?`}`;
}

/** `\d{1,most}`, spelt so that V8 needs no counter for it, which takes a fifth less time. */
function upTo(most: number): string {
  return most <= 3 ? `\\d{1,${most}}` : `\\d(?!${'\\d'.repeat(most)})\\d*`;
}

/** The value of a cell that matches the pattern. */
export function numberValue(
  text: Sql,
  type: ValueType,
  mark: Choice | undefined,
  symbol: string | undefined,
): Sql {
  let bare = symbol ? sql`replace(${text}, ${symbol}, '')` : text;
  if (symbol !== undefined) bare = sql`replace(${bare}, ${mark ? '.' : ','}, '')`;
  if (mark) bare = sql`replace(${bare}, ',', '.')`;
  return sql`CAST(${bare} AS ${verbatim(sqlTypeOf(type))})`;
}
