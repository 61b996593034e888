/**
 * Spares a trace most of each input. Where a query is sliced by a key, the wanted rows depend only
 * on the input rows with their values of it. That holds for any input, a narrowed one too, so
 * several keys can be applied one after the other.
 */
import type { Session } from '../../duckdb/session.ts';
import { type Sql, sql, verbatim } from '../../duckdb/sql.ts';
import { sliceKeys } from '../../pipeline/analyse/slicing/slice-keys.ts';
import type { Query } from '../../pipeline/analyse/tree/query.ts';

/** Each key costs a join. */
const KEYS_FOR_AN_INPUT = 3;

export async function narrowInputs(
  session: Session,
  query: Query,
  wanted: Sql,
  rowsOf: (table: string) => Sql,
): Promise<(table: string) => Sql> {
  const keys = sliceKeys(query).keys.flatMap(({ by, from }) =>
    by ? [{ by: sql`(${verbatim(by)})`, from }] : [],
  );
  if (!keys.length) return rowsOf;
  const measures = keys.map(
    ({ by }) => sql`[approx_count_distinct(${by}), count(*) - count(${by})]::DOUBLE[]`,
  );
  const { counts } = await session.row<{ counts: [number, number][] }>(
    sql`SELECT [${measures}] AS counts FROM (${wanted})`,
  );
  const measured = keys.map((key, at) => {
    const [values = 0, nulls = 0] = counts[at] ?? [];
    return { ...key, values, nulls };
  });
  // A key with many values among the wanted rows, as an id has, seldom shares them with other rows.
  // One with a single value is likely to be what the condition asked for.
  measured.sort((a, b) => b.values - a.values);
  const single = measured.filter(({ values }) => values <= 1).slice(0, KEYS_FOR_AN_INPUT - 1);
  const ranked = [...new Set([...single, ...measured])];

  const conditions = new Map<string, { value: Sql; by: Sql; nulls: number }[]>();
  for (const { by, from, nulls } of ranked) {
    const inputs = Object.entries(from);
    // A key is proved only with all of its inputs narrowed.
    if (inputs.every(([table]) => (conditions.get(table)?.length ?? 0) >= KEYS_FOR_AN_INPUT))
      continue;
    for (const [table, value] of inputs)
      conditions.set(table, [
        ...(conditions.get(table) ?? []),
        { value: verbatim(value), by, nulls },
      ]);
  }
  return (table) =>
    (conditions.get(table) ?? []).reduce((rows, { value, by, nulls }) => {
      // Only a plain equality lets DuckDB skip files by their statistics.
      const equals = nulls ? sql`IS NOT DISTINCT FROM` : sql`=`;
      return sql`SELECT * FROM (${rows}) SEMI JOIN (SELECT DISTINCT ${by} AS "#value" FROM (${wanted}))
        ON (${value}) ${equals} "#value"`;
    }, rowsOf(table));
}
