/**
 * Spares a trace most of each input. Where a query is sliced by a key, the wanted rows depend only
 * on the input rows with their values of it. That holds for any input, a narrowed one too, so
 * several keys can be applied one after the other.
 */
import type { Session } from '../../duckdb/session.ts';
import { expression, type Sql, sql } from '../../duckdb/sql.ts';
import { sliceKeys } from '../../pipeline/analyse/slicing/slice-keys.ts';
import type { Query } from '../../pipeline/analyse/tree/query.ts';

/** A key that the output shows, with what the wanted rows have of it. */
export interface WantedKey {
  by: Sql;
  from: Record<string, string>;
  values: number;
  hasNull: boolean;
}

/** Each key costs a join. */
const KEYS_FOR_AN_INPUT = 3;

/** Those with the most values come first. */
export async function wantedKeys(
  session: Session,
  query: Query,
  wanted: Sql,
): Promise<WantedKey[]> {
  const keys = sliceKeys(query).keys.flatMap(({ by, from }) =>
    by ? { by: expression(by), from } : [],
  );
  if (!keys.length) return [];
  const measures = keys.map(
    ({ by }) =>
      sql`{'values': approx_count_distinct(${by})::DOUBLE, 'hasNull': count(${by}) < count(*)}`,
  );
  const { found } = await session.row<{ found: Pick<WantedKey, 'values' | 'hasNull'>[] }>(
    sql`SELECT [${measures}] AS found FROM (${wanted})`,
  );
  return keys
    .map((key, at) => ({ ...key, values: 0, hasNull: true, ...found[at] }))
    .sort((a, b) => b.values - a.values);
}

export function narrowInputs(
  keys: readonly WantedKey[],
  wanted: Sql,
  rowsOf: (table: string) => Sql,
): (table: string) => Sql {
  // A key with a single value is likely to be what the condition asked for. One with many, as an id
  // has, seldom shares them with other rows.
  const single = keys.filter(({ values }) => values <= 1).slice(0, KEYS_FOR_AN_INPUT - 1);
  const used: WantedKey[] = [];
  const usedOn = (table: string): WantedKey[] => used.filter(({ from }) => table in from);
  for (const key of new Set([...single, ...keys])) {
    if (Object.keys(key.from).some((table) => usedOn(table).length < KEYS_FOR_AN_INPUT))
      used.push(key);
  }
  return (table) =>
    usedOn(table).reduce((rows, { by, from, hasNull }) => {
      // Only a plain equality lets DuckDB skip files by their statistics.
      const equals = hasNull ? sql`IS NOT DISTINCT FROM` : sql`=`;
      return sql`
        SELECT * FROM (${rows}) SEMI JOIN (SELECT DISTINCT ${by} AS "#value" FROM (${wanted}))
        ON ${expression(from[table] ?? '')} ${equals} "#value"`;
    }, rowsOf(table));
}
