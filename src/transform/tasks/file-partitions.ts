import * as z from 'zod';
import type { Column } from '../../duckdb/session.ts';
import { ident, idents, type Sql, sql, verbatim } from '../../duckdb/sql.ts';
import { FILE_INDEX } from '../../lake/tables/data-files.ts';
import { DataFile } from '../../lake/tables/manifest.ts';

/** By object key, the partition of each file whose partition gives its one value of `by`. It is placed unopened. */
export const FilePartitions = z.record(z.string(), DataFile.shape.partition);
export type FilePartitions = z.infer<typeof FilePartitions>;

/** Those of `files` for which each of these expressions is just the name of a partition column. */
export function partitionsGiving(
  by: readonly string[],
  files: readonly DataFile[],
): FilePartitions {
  const gives = ({ partition }: DataFile): boolean =>
    by.every((text) => Object.keys(partition).some((name) => isNameOf(text, name)));
  return Object.fromEntries(
    files.filter(gives).map(({ objectKey, partition }) => [objectKey, partition]),
  );
}

export function isNameOf(expression: string | undefined, column: string): boolean {
  return expression === column || expression === ident(column).text;
}

/** One row in place of each file's rows: its partition columns and `FILE_INDEX`. Undefined unless all are known. */
export function rowPerFile(
  partitions: FilePartitions,
  columns: readonly Column[],
  objectKeys: readonly string[],
): Sql | undefined {
  const known = objectKeys
    .map((objectKey) => partitions[objectKey])
    .filter((partition) => partition !== undefined);
  const [first] = known;
  if (!first || known.length < objectKeys.length) return undefined;
  const held = columns.filter(({ name }) => Object.hasOwn(first, name));
  const names = held.map(({ name }) => name);
  const rows = known.map(
    (partition, index) => sql`(${index}, ${names.map((name) => partition[name] ?? null)})`,
  );
  return sql`SELECT ${FILE_INDEX}, ${held.map(({ name, type }) => sql`CAST(${ident(name)} AS ${verbatim(type)}) AS ${ident(name)}`)}
    FROM (VALUES ${rows}) files(${FILE_INDEX}, ${idents(names)})`;
}
