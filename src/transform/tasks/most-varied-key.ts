import type { Session } from '../../duckdb/session.ts';
import { filePath, sql } from '../../duckdb/sql.ts';
import type { SliceKey } from '../../pipeline/analyse/slicing/slicing.ts';

/**
 * The key with the most values in one of the table's data files, by its footer. That key's slices
 * hold the fewest rows. Of equals it is the first.
 */
export async function mostVariedKey(
  session: Session,
  path: string | undefined,
  keys: readonly SliceKey[],
): Promise<SliceKey | undefined> {
  if (!path || keys.length < 2) return keys[0];
  // DuckDB counts a column's values only where they were few enough for a dictionary.
  const columns = await session.rows<{ name: string; values: number }>(sql`
    SELECT path_in_schema AS name, max(coalesce(stats_distinct_count,
      CASE WHEN type = 'BOOLEAN' THEN 2 ELSE num_values - stats_null_count END))::DOUBLE AS values
    FROM parquet_metadata(${filePath(path)}) GROUP BY 1`);
  const valuesOf = (key: SliceKey): number =>
    columns.find(({ name }) => name === key.name)?.values ?? 0;
  return keys.toSorted((a, b) => valuesOf(b) - valuesOf(a))[0];
}
