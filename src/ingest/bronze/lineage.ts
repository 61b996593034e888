import { ident, type Sql, sql, verbatim } from '../../duckdb/sql.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import type { StoredFile } from '../read/specs.ts';

/** Where the rows of one table come from. */
export interface Lineage {
  file: StoredFile;
  place: string | null;
  /** The rows of the file's earlier tables. */
  rowsBefore: number;
  /** How many row numbers each record takes: one, or with `unpivot` one for each of its cells. */
  stride: number;
}

/**
 * The lineage columns of rows that have `lineage`, an index into `lineages`, and `row`, their
 * number in their table.
 */
export function lineageColumns(lineages: readonly Lineage[], source: CompiledSource): Sql[] {
  const pick = (type: string, valueIn: (lineage: Lineage) => string | null): Sql =>
    perLineage(lineages.map(valueIn), type);
  const record = source.read.unpivot
    ? sql`("row" - 1) // ${pick('BIGINT', ({ stride }) => String(stride))} + 1`
    : sql`"row"`;
  return [
    sql`${pick(fileEnum(lineages), ({ file }) => file.path)} AS _file`,
    sql`${pick('VARCHAR', ({ place }) => place)} AS _sheet`,
    sql`${record} AS _row`,
    sql`${pick('DATE', ({ file }) => file.fileDate)} AS _file_date`,
    ...source.parts.map(
      (part) =>
        sql`${pick('VARCHAR', ({ file }) => file.parts[part] ?? null)} AS ${ident(`_${part}`)}`,
    ),
    sql`${pick('TIMESTAMP', ({ file }) => file.ingestedAt)} AS _ingested_at`,
    sql`${pick('BIGINT', (lineage) => String(orderBefore(lineage)))} + "row" AS _order`,
  ];
}

/**
 * The type in which to write `_file`. In Parquet it is text, but DuckDB need not hash each row's to
 * make a dictionary.
 */
export function fileEnum(lineages: readonly Lineage[]): string {
  return sql`ENUM(${[...new Set(lineages.map(({ file }) => file.path))]})`.text;
}

/** A row's `_order` is this plus its number. */
function orderBefore({ file, rowsBefore }: Lineage): bigint {
  return BigInt(file.firstOrder) + BigInt(rowsBefore - 1);
}

/**
 * One of these values, by the row's `lineage`. One JSON literal is planned far faster than a list
 * of many.
 */
export function perLineage(values: readonly (string | null)[], type: string): Sql {
  if (values.every((value) => value === values[0]))
    return sql`${values[0] ?? null}::${verbatim(type)}`;
  return sql`(from_json(${JSON.stringify(values)}, '["VARCHAR"]')::${verbatim(type)}[])[lineage + 1]`;
}

export function arrivalsOf(lineages: Iterable<Lineage>): number[] {
  return [...new Set([...lineages].map(({ file }) => file.seq))].sort((a, b) => a - b);
}
