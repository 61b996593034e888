import * as z from 'zod';
import { ident, join, type Sql, sql, verbatim } from '../../duckdb/sql.ts';
import { parquetIn } from '../../lake/tables/data-files.ts';
import type { FileList } from '../../lake/tables/manifest.ts';
import { TableColumn } from '../../pipeline/compiled.ts';
import type { ObjectStore } from '../../storage/object-store.ts';

/** Hive allows few names, so a result's files have other ones, which are its `storedAs`. */
export const ClusterColumn = TableColumn.extend({ storedAs: z.string().optional() });
export type ClusterColumn = z.infer<typeof ClusterColumn>;

export const CountedFile = z.object({ objectKey: z.string(), rows: z.int() });

/** What a query gives. */
export interface ClusterRows {
  columns: ClusterColumn[];
  files: z.infer<typeof CountedFile>[];
}

/** What a query reads: a table's manifest, or the result of an earlier query. */
export interface InputRows {
  columns: ClusterColumn[];
  files: ClusterRows['files'] | FileList;
}

/** So many of a result's rows that one task can take them. `end` is not included. */
export const Portion = z.object({
  columns: z.array(ClusterColumn),
  ranges: z.array(z.object({ objectKey: z.string(), start: z.int(), end: z.int() })),
});
export type Portion = z.infer<typeof Portion>;

/** The rows from `start` up to `end`, counted through all the files. */
export function portionOf({ columns, files }: ClusterRows, start: number, end: number): Portion {
  let next = 0;
  const ranges = files.map(({ objectKey, rows }) => {
    const first = next;
    next += rows;
    return { objectKey, start: Math.max(start - first, 0), end: Math.min(end - first, rows) };
  });
  return { columns, ranges: ranges.filter((range) => range.start < range.end) };
}

/** DuckDB's SELECT of a portion that is not empty. */
export function readPortion(store: ObjectStore, { columns, ranges }: Portion): Sql {
  const shown = columns.map(({ name, type, storedAs = name }) => {
    const stored = ident(storedAs);
    const value = /^TIMESTAMP[^[]*$/.test(type) ? sql`make_timestamp(${stored})` : stored;
    return sql`CAST(${value} AS ${verbatim(type)}) AS ${ident(name)}`;
  });
  const parts = ranges.map(
    ({ objectKey, start, end }) => sql`SELECT ${shown} FROM ${parquetIn([store.locate(objectKey)])}
      WHERE file_row_number >= ${start} AND file_row_number < ${end}`,
  );
  return join(parts, sql` UNION ALL `);
}
