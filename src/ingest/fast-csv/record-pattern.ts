import type { CompiledSource } from '../../pipeline/declare/source.ts';
import type { DeclaredColumn } from '../cells/column-caster.ts';
import type { ColumnForm, FastPlan } from './fast-plan.ts';
import { caseless, literal } from './literal.ts';
import { momentPattern } from './moment-forms.ts';
import { numberPattern } from './number-forms.ts';

/** Those that DuckDB casts too. */
const BOOLEANS = 'true false yes no t f y n 1 0'.split(' ');
/**
 * The inside of a quoted cell. It has no lone CR, so that its lines can be counted by LF, and is no
 * formula such as ="007".
 */
const IN_QUOTES = '(?!="")[^"\\r]*(?:(?:""|\\r\\n)[^"\\r]*)*';
/** Whatever could be white space, a quote or a byte order mark. */
const BLANKS = '\\t\\v\\f "\\x80-\\xff';
const PADDING = `[${BLANKS}]*`;

/** A cell's pattern without quotes, and between them. */
type CellPatterns = [bare: string, quoted: string];

/**
 * Matches one record, in a chunk read as Latin-1, only if `TableLoader` is sure to load it and
 * DuckDB to get the same values from it. V8 compiles it to machine code, which checks a record in
 * less time than SQL checks one cell. Without `quotes` it matches no quoted cell, and is faster.
 */
export function recordPattern(
  plan: FastPlan,
  { columns, read }: CompiledSource,
  { quotes = true } = {},
): RegExp {
  const delimiter = literal(plan.delimiter);
  const cellEnd = `[${delimiter}\\r\\n]`;
  const bareOrQuoted = ([bare, quoted]: CellPatterns): string =>
    quotes ? `(?:${bare}|"${quoted}")` : `(?:${bare})`;
  const cells = plan.headers.map((_, place) => {
    const patterns = columns.flatMap((column, index) => {
      const form = plan.forms[index];
      if (form?.place !== place) return [];
      const pattern =
        notNull(column, plan.delimiter, read.nulls) +
        bareOrQuoted(cellPatterns(column, form, plan.delimiter));
      if (form.formats.length < 2 && !form.nullWords.length) return pattern;
      // Such a cell may match in two ways. A lookahead is never tried again, which keeps a record
      // that fails from trying every combination of them.
      return `(?=(?<c${index}>${pattern})${cellEnd})\\k<c${index}>`;
    });
    const last = patterns.pop() ?? bareOrQuoted([`[^"${delimiter}\\r\\n]*`, IN_QUOTES]);
    return patterns.map((pattern) => `(?=${pattern}${cellEnd})`).join('') + last;
  });
  if (plan.width > cells.length) cells.push('');

  // Padding and empty cells.
  const nothing = `[${BLANKS}${delimiter}]*`;
  const firstHeader = caseless(plan.headers.find((header) => header.trim())?.trim() ?? '');
  const notData = [`${nothing}(?:[\\r\\n]|${firstHeader}(?:${cellEnd}|[\\s"\\x80-\\xff]))`];
  // A second header may have its columns in any order.
  if (plan.headerSign)
    notData.push(
      `(?:[^\\r\\n]*${delimiter})?${PADDING}${caseless(plan.headerSign)}${PADDING}${cellEnd}`,
    );
  return new RegExp(
    `(?!${notData.join('|')})${cells.join(delimiter)}${literal(plan.lineEnd)}`,
    'y',
  );
}

function notNull(
  { required }: DeclaredColumn,
  delimiter: string,
  nulls: readonly string[],
): string {
  const declared = nulls.map((word) => literal(word.trim().replaceAll('"', '""')));
  return required && nulls.length
    ? `(?!"? *(?:${declared.join('|')}) *["${literal(delimiter)}\\r\\n])`
    : '';
}

function cellPatterns(
  { type, required }: DeclaredColumn,
  form: ColumnForm,
  delimiter: string,
): CellPatterns {
  if (type === 'text') {
    const character = `[^"${literal(delimiter)}\\r\\n]`;
    return required ? [`${character}+`, `(?!"[^"])${IN_QUOTES}`] : [`${character}*`, IN_QUOTES];
  }
  const values: string[] = [];
  if (type === 'boolean') values.push(...BOOLEANS.map(caseless));
  else if (type === 'date' || type === 'timestamp')
    values.push(...form.formats.map((format) => momentPattern(format, type, form.doubtfulYear)));
  else values.push(numberPattern(type, form.mark, form.symbol));
  if (!required) values.push(...form.nullWords.map(literal), '');
  const value = `(?:${values.length ? values.join('|') : '[]'})`;
  return [delimiter === ',' ? value.replaceAll('[,]', '[]') : value, value];
}
