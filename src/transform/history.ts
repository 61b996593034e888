import * as z from 'zod';
import { ident, idents, type Sql, sql } from '../duckdb/sql.ts';
import type { Recipe } from '../pipeline/compiled.ts';

/** One file of a snapshot: its rows are those with an `_order` in this range. */
export const SnapshotPart = z.object({
  firstOrder: z.string(),
  endOrder: z.string(),
  at: z.string(),
  group: z.string(),
});
export type SnapshotPart = z.infer<typeof SnapshotPart>;

/**
 * Type 2 history: a row for each stretch of time in which a key's tracked columns stayed the same. `valid_to` is not
 * included. Of a key's rows with one date, the latest counts.
 */
export function historyOf(rows: Sql, recipe: Recipe, snapshots: readonly SnapshotPart[]): Sql {
  const { at, columns = [] } = recipe.trackChanges ?? {};
  const key = idents(recipe.key);
  const tracked = idents(columns);
  const names = recipe.selected.map(({ name }) => name);
  const latest = [...names.filter((name) => name === '_order'), ...columns].map(
    (name) => sql`${ident(name)} DESC NULLS LAST`,
  );
  const undated = `trackChanges cannot place a row whose "${at}" is null. Leave such rows out in the SQL, or give them a date.`;
  const dated = at
    ? sql`SELECT *, coalesce(${ident(at)}, error(${undated})) AS "#at", CASE WHEN false THEN ${ident(at)} END AS "#until" FROM (${rows})`
    : inSnapshots(rows, snapshots);
  // The working columns have names that no table's can.
  // A stretch starts where the values change, or where the key comes back after a snapshot that lacked it.
  return sql`
    WITH _seen AS (
      SELECT * FROM (${dated}) QUALIFY row_number() OVER (PARTITION BY ${key}, "#at" ORDER BY ${latest}) = 1
    ), _linked AS (
      SELECT *, least("#until", lead("#at") OVER w) AS "#ends",
        lag(row(${tracked})) OVER w IS DISTINCT FROM row(${tracked}) OR coalesce(lag("#until") OVER w < "#at", false) AS "#starts"
      FROM _seen WINDOW w AS (PARTITION BY ${key} ORDER BY "#at")
    ), _stretches AS (
      SELECT *, sum("#starts"::INTEGER) OVER (PARTITION BY ${key} ORDER BY "#at") AS "#stretch" FROM _linked
    )
    SELECT ${key}, ${tracked}, min("#at") AS valid_from, arg_max_null("#ends", "#at") AS valid_to,
      arg_max_null("#ends", "#at") IS NULL AS is_current
    FROM _stretches GROUP BY ${key}, ${tracked}, "#stretch"`;
}

/** Each row with the time of its snapshot, and that of the next one in its group. */
function inSnapshots(rows: Sql, snapshots: readonly SnapshotPart[]): Sql {
  const parts = snapshots.map(({ firstOrder, endOrder, at, group }) => {
    const later = snapshots.filter((other) => other.group === group && other.at > at).map((other) => other.at);
    return sql`(${BigInt(firstOrder)}::BIGINT, ${BigInt(endOrder)}::BIGINT, ${at}::TIMESTAMP, ${later.sort()[0] ?? null}::TIMESTAMP)`;
  });
  const none = sql`(0::BIGINT, 0::BIGINT, NULL::TIMESTAMP, NULL::TIMESTAMP)`;
  return sql`
    SELECT r.*, s."#at", s."#until" FROM (${rows}) r JOIN (VALUES ${parts.length ? parts : none}) s(_first, _end, "#at", "#until")
      ON r._order >= s._first AND r._order < s._end`;
}
