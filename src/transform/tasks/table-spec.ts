import * as z from 'zod';
import type { Column, Session } from '../../duckdb/session.ts';
import { expression, idents, type Sql, sql, tableIdent, verbatim } from '../../duckdb/sql.ts';
import { CrisolError } from '../../errors.ts';
import type { DataFileTarget } from '../../lake/tables/data-files.ts';
import { quarantineColumns } from '../../pipeline/compile/compile-table.ts';
import { Recipe, RowWise, TableColumn } from '../../pipeline/compiled.ts';
import { quarantineOf } from '../../pipeline/names.ts';
import { Scope } from '../../query/scope.ts';
import { FilePartitions } from './file-partitions.ts';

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
  partitions: FilePartitions,
  fileRows: z.int(),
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

export function byColumns({ columns, recipe }: TableSpec): Column[] {
  return (recipe.incremental?.by ?? []).flatMap((name) =>
    columns.filter((column) => column.name === name),
  );
}

/** An input row's values of `by`, in the output's types. */
export function byExpressions(spec: TableSpec, input: string): Sql[] {
  const texts = spec.recipe.incremental?.from[input] ?? [];
  return byColumns(spec).map(
    ({ type }, index) => sql`TRY_CAST(${expression(texts[index] ?? '')} AS ${verbatim(type)})`,
  );
}

/** The input's own names for the key and `_order`, where each of its rows gives one row with those unchanged. */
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

/** Fails the task if `strays`, the output rows that lie outside its share of the input, has any. */
export async function refuseStrays(session: Session, spec: TableSpec, strays: Sql): Promise<void> {
  const by = byColumns(spec).map(({ name }) => name);
  const [stray] = await session.rows(sql`SELECT ${idents(by)} FROM (${strays}) LIMIT 1`);
  if (!stray) return;
  throw new CrisolError(
    `${spec.table} is incremental by ${by.join(', ')}, but its SQL gave a row for ${JSON.stringify(stray)} from input rows ` +
      'with other values. Make the expressions in "from" give the same values as the SQL, or remove "incremental".',
  );
}
