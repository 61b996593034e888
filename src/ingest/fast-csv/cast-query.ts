import { any, filePath, ident, type Sql, sql } from '../../duckdb/sql.ts';
import { sqlTypeOf } from '../../pipeline/declare/value-type.ts';
import type { BronzeWriter } from '../bronze/bronze-writer.ts';
import type { DeclaredColumn } from '../cells/column-caster.ts';
import { type ColumnForm, FAST_RECORD_BYTES, type FastPlan } from './fast-plan.ts';
import { isIso, momentValue } from './moment-forms.ts';
import { numberValue } from './number-forms.ts';

const cell = (place: number): Sql => ident(`c${place}`);

/**
 * The records of the segment at `path`, numbered from 1 as `n`, and the expressions for their
 * declared columns and `_extra`. Every cell has matched its pattern, so no cast can round or fail.
 * Blank records stand in for those that went to JavaScript: they are numbered, and left out.
 */
export function castQuery(
  path: string,
  plan: FastPlan,
  hasBlanks: boolean,
  writer: BronzeWriter,
): { relation: Sql; values: Sql[] } {
  const { columns, read } = writer.target.source;
  const types = Array.from({ length: plan.width }, () => 'VARCHAR');
  const values = columns.map((column, index) => {
    const form = plan.forms[index];
    if (form?.place === undefined) return sql`NULL AS ${ident(column.name)}`;
    const { place, nullWords } = form;
    const nulls = [...read.nulls.map((word) => word.trim()), ...nullWords];
    const isShared = plan.forms.some((other) => other !== form && other.place === place);
    let value = cell(place);
    if (nulls.length || isShared || !readerCanCast(form)) {
      value = valueOfText(column, form, nulls.length ? withoutNulls(value, nulls) : value, writer);
    } else {
      types[place] = sqlTypeOf(column.type);
      if (column.type === 'timestamp') value = writer.fromLocalTime(value);
    }
    // Adding zero turns minus zero into zero.
    return sql`${column.type === 'double' ? sql`${value} + 0` : value} AS ${ident(column.name)}`;
  });
  const struct = types.map((type, place) => sql`${cell(place)}: ${type}`);
  const records = sql`read_csv(${filePath(path)}, columns = {${struct}},
    auto_detect = false, header = true, delim = ${plan.delimiter}, quote = '"', escape = '"',
    new_line = ${JSON.stringify(plan.lineEnd).slice(1, -1)}, parallel = false,
    compression = 'none', hive_partitioning = false,
    max_line_size = ${FAST_RECORD_BYTES * 2}, buffer_size = ${2 ** 22})`;
  const required = plan.forms.find(
    ({ place }, index) => place !== undefined && columns[index]?.required,
  )?.place;
  const neverNull = required === undefined ? types.map((_, place) => place) : [required];
  const filled = hasBlanks
    ? any(neverNull.map((place) => sql`${cell(place)} IS NOT NULL`))
    : sql`true`;
  return {
    relation: sql`(SELECT * FROM (SELECT *, row_number() OVER () AS n FROM ${records})
      WHERE ${filled})`,
    values: [...values, sql`${extraOf(plan)} AS _extra`],
  };
}

function readerCanCast({ mark, symbol, formats }: ColumnForm): boolean {
  return !mark && symbol === undefined && isIso(formats);
}

function valueOfText(
  { type }: DeclaredColumn,
  form: ColumnForm,
  text: Sql,
  writer: BronzeWriter,
): Sql {
  if (type === 'text') return text;
  if (type === 'boolean') return sql`${text}::BOOLEAN`;
  if (type !== 'date' && type !== 'timestamp')
    return numberValue(text, type, form.mark, form.symbol);
  return momentValue(text, type, form.formats, (moment) => writer.fromLocalTime(moment));
}

function withoutNulls(text: Sql, nulls: readonly string[]): Sql {
  const bare = sql`CASE WHEN prefix(${text}, ' ') OR suffix(${text}, ' ')
    THEN trim(${text}, ' ') ELSE ${text} END`;
  return sql`(CASE WHEN NOT list_contains([${nulls}], ${bare}) THEN ${text} END)`;
}

function extraOf({ extras, kinds }: FastPlan): Sql {
  if (!extras.length) return sql`NULL`;
  const members = extras.map(({ place, name }) => {
    const value = kinds?.[place] === 'json' ? cell(place) : sql`to_json(${cell(place)})::VARCHAR`;
    return sql`CASE WHEN ${cell(place)} IS NOT NULL
      THEN ${`${JSON.stringify(name)}:`} || ${value} END`;
  });
  return sql`'{' || nullif(concat_ws(',', ${members}), '') || '}'`;
}
