import type { Session } from '../../duckdb/session.ts';
import { filePath, sql } from '../../duckdb/sql.ts';
import type { Lake } from '../../lake/lake.ts';
import { sampleOf } from '../../lake/tables/file-list.ts';
import type { FileList } from '../../lake/tables/manifest.ts';
import type { SliceKey } from '../../pipeline/analyse/slicing/slicing.ts';
import { SAMPLED_FILES } from '../choose-keys.ts';

/**
 * The `keys`, and that one of `spare` which has more values than any other key, by the footer of
 * the largest of some of the table's files. Its slices hold the fewest rows. Of equals it is the
 * first.
 */
export async function withMostVariedKey(
  session: Session,
  lake: Lake,
  { keys, spare, kept }: { keys: SliceKey[]; spare: SliceKey[]; kept: FileList },
): Promise<SliceKey[]> {
  const all = [...keys, ...spare];
  const sample = spare.length ? await sampleOf(lake, kept, SAMPLED_FILES) : [];
  const [largest] = sample.sort((a, b) => b.rows - a.rows);
  if (!largest || all.length < 2) return keys.length ? keys : spare.slice(0, 1);
  // DuckDB counts a column's values only where they were few enough for a dictionary.
  const columns = await session.rows<{ name: string; values: number }>(sql`
    SELECT path_in_schema AS name, max(coalesce(stats_distinct_count,
      CASE WHEN type = 'BOOLEAN' THEN 2 ELSE num_values - stats_null_count END))::DOUBLE AS values
    FROM parquet_metadata(${filePath(lake.store.locate(largest.objectKey))}) GROUP BY 1`);
  const valuesOf = (key: SliceKey): number =>
    columns.find(({ name }) => name === key.name)?.values ?? 0;
  const [varied] = all.toSorted((a, b) => valuesOf(b) - valuesOf(a));
  return [...keys, ...spare.filter((key) => key === varied)];
}
