import { type Session, SqlError } from '../../duckdb/session.ts';
import { ident, idents, join, type Sql, sql } from '../../duckdb/sql.ts';
import { type DataFileTarget, writeDataFiles } from '../../lake/tables/data-files.ts';
import { type DataFile, rowsIn } from '../../lake/tables/manifest.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { countRows, named, passing } from '../stages/stages.ts';
import type { TableSpec } from './table-spec.ts';

/**
 * DuckDB deals out this many rows at a time to their partitions, and is slow where each gets only a
 * few.
 */
const [BATCH_ROWS, FEW_PARTITIONS] = [2048, 16];
/** A sort goes well beyond DuckDB's limit when it has to spill. */
const SORTED_SHARE_OF_MEMORY = 0.3;

/**
 * Writes rows that come out the same each time. Those that the filter-copy of a table downstream
 * will refuse get files of their own. `count` is how many rows there are, where the caller knows.
 */
export async function writeTableFiles(
  session: Session,
  workspace: Workspace,
  { copiedBy }: Pick<TableSpec, 'copiedBy'>,
  target: DataFileTarget,
  rows: Sql,
  count?: number,
): Promise<DataFile[]> {
  if (!copiedBy) return writeDataFiles(session, workspace, target, rows);
  const [all, passes] = [
    sql`SELECT * FROM ${named(copiedBy.table, rows)}`,
    passing(copiedBy.rules),
  ];
  try {
    const files = [
      ...(await writeDataFiles(session, workspace, target, sql`${all} WHERE ${passes}`)),
      ...(await writeDataFiles(
        session,
        workspace,
        { ...target, perThread: false },
        sql`${all} WHERE ${passes} IS NOT TRUE`,
      )),
    ];
    if (rowsIn(files) === (count ?? (await countRows(session, rows)))) return files;
  } catch (error) {
    if (!(error instanceof SqlError) || error.mayPass || error.kind === 'Out of Memory')
      throw error;
  }
  // Errors in a rule are reported by the filter-copy task, not here.
  return writeDataFiles(session, workspace, target, rows);
}

/**
 * Whether a partitioned table's rows come so mixed that sorting them pays, and are few enough to
 * sort in memory.
 */
export async function isWorthSorting(
  session: Session,
  { memoryBytes }: Workspace,
  { columns, partitionBy }: DataFileTarget,
  selected: Sql,
  mostRows: number,
): Promise<boolean> {
  const widths = columns.map(({ name, type }) =>
    /^(VARCHAR|BLOB)$|\[\]$/.test(type)
      ? sql`16 + coalesce(strlen(${ident(name)}::VARCHAR), 0)`
      : sql`8`,
  );
  const { partitions, rowBytes } = await session.row<{ partitions: number; rowBytes: number }>(sql`
    SELECT count(DISTINCT hash(${idents(partitionBy)}))::INTEGER AS partitions, avg(24 + ${join(widths, sql` + `)}) AS "rowBytes"
    FROM (SELECT * FROM (${selected}) LIMIT ${BATCH_ROWS})`);
  return partitions > FEW_PARTITIONS && rowBytes * mostRows < memoryBytes * SORTED_SHARE_OF_MEMORY;
}
