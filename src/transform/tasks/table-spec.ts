import * as z from 'zod';
import type { Session } from '../../duckdb/session.ts';
import { type Sql, sql, tableIdent } from '../../duckdb/sql.ts';
import type { DataFileTarget } from '../../lake/tables/data-files.ts';
import type { DataFile, FileList } from '../../lake/tables/manifest.ts';
import { asSegments } from '../../lake/tables/stored-manifest.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { quarantineColumns } from '../../pipeline/compile/compile-table.ts';
import { Recipe, RowWise, TableColumn } from '../../pipeline/compiled.ts';
import { quarantineOf } from '../../pipeline/names.ts';
import { Scope } from '../../query/scope.ts';

/** What every task that builds a table is told. */
export const TableSpec = z.object({
  table: z.string(),
  columns: z.array(TableColumn),
  recipe: Recipe,
  /** Only where each row of the input is sure to give one row at most. */
  rowWise: RowWise.optional(),
  /** A table that copies this one's files. The rows that break its rules get files of their own. */
  copiedBy: z.object({ table: z.string(), rules: Recipe.shape.rules }).optional(),
  scope: Scope,
  fileRows: z.int(),
  /** Where a task may leave working objects. */
  workPrefix: z.string(),
});
export type TableSpec = z.infer<typeof TableSpec>;

/** Up to this many data files' worth of input, a table's rows are held in memory between stages. */
const FILES_HELD = 8;

export function isLarge(rows: number, { fileRows }: { fileRows: number }): boolean {
  return rows > FILES_HELD * fileRows;
}

export function targetsOf({
  table,
  columns,
  recipe,
  fileRows,
}: Pick<TableSpec, 'table' | 'columns' | 'recipe' | 'fileRows'>): {
  kept: DataFileTarget;
  quarantined: DataFileTarget;
} {
  return {
    kept: { table, columns, partitionBy: recipe.partitionBy, fileRows },
    quarantined: {
      table: quarantineOf(table),
      columns: quarantineColumns(columns),
      partitionBy: [],
      fileRows,
    },
  };
}

/** The files that a task has written, as its result gives them. */
export async function sidesAsSegments(
  { lake }: Workspace,
  { workPrefix }: Pick<TableSpec, 'workPrefix'>,
  { kept, quarantined }: Record<'kept' | 'quarantined', DataFile[]>,
): Promise<Record<'kept' | 'quarantined', FileList>> {
  return {
    kept: await asSegments(lake, workPrefix, kept),
    quarantined: await asSegments(lake, workPrefix, quarantined),
  };
}

/**
 * The input's own names for the key and `_order`, where each of its rows gives one row with those
 * unchanged.
 */
export function keyInInput({
  rowWise,
  recipe,
}: TableSpec): { input: string; key: string[]; order: string } | undefined {
  if (!rowWise || rowWise.isFiltered || recipe.distinct) return undefined;
  const plain = new Map(Object.entries(rowWise.plain));
  const [order, key] = [plain.get('_order'), recipe.key.flatMap((name) => plain.get(name) ?? [])];
  return order !== undefined && key.length === recipe.key.length
    ? { input: rowWise.input, key, order }
    : undefined;
}

/** From now on, the table's SQL sees only these rows of the input. */
export function narrowInput(session: Session, input: string, rows: Sql): Promise<void> {
  return session.run(sql`CREATE OR REPLACE VIEW ${tableIdent(input)} AS ${rows}`);
}
