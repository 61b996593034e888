import { ident, type Sql, sql, verbatim } from '../../duckdb/sql.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import type { FileToRead } from '../read/specs.ts';

/** Where the rows of one table come from. */
export interface Origin {
  file: FileToRead;
  place: string | null;
  /** The rows of the file's earlier tables. */
  rowsBefore: number;
}

/** The lineage columns of rows that have `origin`, an index into `origins`, and `row`, their number in their table. */
export function lineageOf(origins: readonly Origin[], source: CompiledSource): Sql[] {
  const pick = (type: string, valueIn: (origin: Origin) => string | null): Sql =>
    perOrigin(origins.map(valueIn), type);
  return [
    sql`${pick(fileEnum(origins), ({ file }) => file.path)} AS _file`,
    sql`${pick('VARCHAR', ({ place }) => place)} AS _sheet`,
    sql`"row" AS _row`,
    sql`${pick('DATE', ({ file }) => file.fileDate)} AS _file_date`,
    ...source.parts.map(
      (part) =>
        sql`${pick('VARCHAR', ({ file }) => file.parts[part] ?? null)} AS ${ident(`_${part}`)}`,
    ),
    sql`${pick('TIMESTAMP', ({ file }) => file.ingestedAt)} AS _ingested_at`,
    sql`${pick('BIGINT', (origin) => String(orderBefore(origin)))} + "row" AS _order`,
  ];
}

/** The type in which to write `_file`. In Parquet it is text, but DuckDB need not hash each row's to make a dictionary. */
export function fileEnum(origins: readonly Origin[]): string {
  return sql`ENUM(${[...new Set(origins.map(({ file }) => file.path))]})`.text;
}

/** A row's `_order` is this plus its number. */
function orderBefore({ file, rowsBefore }: Origin): bigint {
  return BigInt(file.firstOrder) + BigInt(rowsBefore - 1);
}

/** One of these values, by the row's `origin`. One JSON literal is planned far faster than a list of many. */
export function perOrigin(values: readonly (string | null)[], type: string): Sql {
  if (values.every((value) => value === values[0]))
    return sql`${values[0] ?? null}::${verbatim(type)}`;
  return sql`(from_json(${JSON.stringify(values)}, '["VARCHAR"]')::${verbatim(type)}[])[origin + 1]`;
}

export function arrivalsOf(origins: Iterable<Origin>): number[] {
  return [...new Set([...origins].map(({ file }) => file.seq))].sort((a, b) => a - b);
}
