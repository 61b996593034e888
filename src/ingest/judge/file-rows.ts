import * as z from 'zod';
import { ident, join, type Sql, sql } from '../../duckdb/sql.ts';
import { readDataFiles } from '../../lake/tables/data-files.ts';
import { LoadedFile } from '../../lake/tables/manifest.ts';
import { TableColumn } from '../../pipeline/compiled.ts';
import type { ObjectStore } from '../../storage/object-store.ts';

/** Where the loaded rows of some source files are. Data files may hold other files' rows too. */
export const FileRows = z.object({
  objectKeys: z.array(z.string()),
  files: z.array(LoadedFile.pick({ firstOrder: true, endOrder: true })),
});
export type FileRows = z.infer<typeof FileRows>;

export const Columns = z.array(TableColumn);
export type Columns = z.infer<typeof Columns>;

/**
 * A SELECT of these columns and `_order`, with `_index`, the place of each row's file in `files`.
 */
export function selectFileRows(
  store: ObjectStore,
  { objectKeys, files }: FileRows,
  columns: Columns,
): Sql {
  const rows = readDataFiles(store, [...columns, { name: '_order', type: 'BIGINT' }], objectKeys);
  const within = files.map(
    ({ firstOrder, endOrder }) =>
      sql`_order >= ${BigInt(firstOrder)} AND _order < ${BigInt(endOrder)}`,
  );
  const cases = [
    sql`WHEN false THEN NULL`,
    ...within.map((condition, index) => sql`WHEN ${condition} THEN ${index}`),
  ];
  return sql`
    SELECT * FROM (SELECT *, CASE ${join(cases, sql` `)} END AS _index FROM (${rows}))
    WHERE _index IS NOT NULL`;
}

/**
 * A hash of these cells, by which rows are matched. Text that differs in case or padding is the
 * same.
 */
export function matchHash(columns: Columns): Sql {
  return sql`hash(${[...columns.map(comparable), sql`0`]})`;
}

export function comparable({ name, type }: Columns[number]): Sql {
  return type === 'VARCHAR' ? sql`lower(trim(${ident(name)}))` : ident(name);
}
