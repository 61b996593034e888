import { readFile } from 'node:fs/promises';
import type { Session } from '../../duckdb/session.ts';
import { sql } from '../../duckdb/sql.ts';
import { CrisolError } from '../../errors.ts';
import type { DataSetPlan } from './data-set-plan.ts';

/** Past either, a page opens and filters too slowly, and no longer passes as a mail attachment. */
const MAX_ROWS = 1_000_000;
const MAX_MEGABYTES = 12;

/**
 * A data set as Parquet, so that DuckDB does the dictionary coding and compression, on all its
 * threads.
 */
export async function writeDataSet(
  session: Session,
  plan: DataSetPlan,
  path: string,
): Promise<Buffer> {
  const { count, file_size_bytes } = await session.row<{
    count: string;
    file_size_bytes: string;
  }>(sql`
    COPY (${plan.query(MAX_ROWS + 1)}) TO ${path}
    (FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1, WRITE_BLOOM_FILTER false,
      RETURN_STATS)`);
  if (Number(count) > MAX_ROWS)
    throw await tooLarge(session, plan, `${MAX_ROWS.toLocaleString('en-US')} rows`);
  if (Number(file_size_bytes) > MAX_MEGABYTES * 1e6)
    throw await tooLarge(session, plan, `${MAX_MEGABYTES} MB`);
  return readFile(path);
}

async function tooLarge(
  session: Session,
  { table, keys, source }: DataSetPlan,
  limit: string,
): Promise<CrisolError> {
  const { counts } = await session.row<{ counts: string[] }>(
    sql`SELECT [${keys.map(({ value }) => sql`approx_count_distinct(${value})`)}] AS counts
      ${source}`,
  );
  const columns = keys
    .map(({ column }, index) => ({ column, values: Number(counts[index]) }))
    .sort((a, b) => b.values - a.values);
  const about = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 2 });
  const sizes = columns.map(
    ({ column, values }) => `${column} (about ${about.format(values)} values)`,
  );
  return new CrisolError(
    `${table}, grouped by ${sizes.join(', ')}, comes to more than ${limit}. ` +
      `Coarsen "${columns[0]?.column}": use a column with fewer values, a longer grain, ` +
      'fewer filters, or a smaller table under "data".',
  );
}
