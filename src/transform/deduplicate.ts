import { mayBeCollated } from '../duckdb/projection.ts';
import type { Session } from '../duckdb/session.ts';
import { any, ident, idents, type Sql, sql } from '../duckdb/sql.ts';
import type { Recipe } from '../pipeline/compiled.ts';

export interface Survivors {
  rows: Sql;
  /** How many rows went. */
  duplicates: number;
  /** How many came in, where that was learnt on the way. */
  selected?: number;
}

/** Keeps the first of the rows that are equal but for their `_` columns. */
export function dropIdentical(session: Session, rows: Sql, recipe: Recipe): Promise<Survivors> {
  const columns = recipe.selected.map(({ name }) => name);
  const lineage = columns.filter((name) => name.startsWith('_'));
  const data = columns.filter((name) => !name.startsWith('_'));
  const order = [...lineage.filter((name) => name === '_order'), ...lineage].map(
    (name) => sql`${ident(name)} NULLS LAST`,
  );
  return firstOfEach(session, '_identical', rows, data.length ? data : columns, order, sql`true`);
}

/** Keeps the latest row of each key. A row with a null in its key is nobody's duplicate: the key's check finds it. */
export function keepLatest(
  session: Session,
  rows: Sql,
  recipe: Recipe,
  latestBy: readonly string[],
): Promise<Survivors> {
  const { key } = recipe;
  const columns = recipe.selected.map(({ name }) => name);
  const ties = columns.filter((name) => !key.includes(name) && !latestBy.includes(name));
  const order = [...latestBy, ...ties].map((name) => sql`${ident(name)} DESC NULLS LAST`);
  return firstOfEach(session, '_same_key', rows, key, order, hasKey(key));
}

/**
 * `keepLatest` by a 64-bit `_order` with no sort, however many keys repeat; undefined where keys share their `_order` or
 * have none. Rows that tie with a winner (a join can make them) all stay, so the caller must see that the counts add up.
 * `keys` has at least the key and `_order` of the same rows.
 */
export async function keepLatestUnlessTied(
  session: Session,
  rows: Sql,
  key: readonly string[],
  keys: Sql = rows,
): Promise<Survivors | undefined> {
  // One bit for each winner. Neighbours share a word, so the join is with a small table that stays in the cache.
  const [wordOf, bitOf] = [
    (order: Sql) => sql`${order} >> 6`,
    (order: Sql) => sql`(1::UBIGINT << (${order} & 63)::UBIGINT)`,
  ];
  const counts = await session.row<Record<'selected' | 'keyed' | 'keys' | 'winners' | 'first', string>>(sql`
    CREATE OR REPLACE TABLE _winners AS
      SELECT ${wordOf(sql`_latest`)} AS _word, bit_or(${bitOf(sql`_latest`)}) FILTER (_keyed) AS _bits, sum(_n) AS _selected,
        sum(_n) FILTER (_keyed) AS _keyed_rows, count(*) FILTER (_keyed) AS _keys
      FROM (SELECT max(_order) AS _latest, count(*) AS _n, ${hasKey(key)} AS _keyed FROM (${keys}) GROUP BY ${idents(key)})
      GROUP BY 1;
    SELECT coalesce(sum(_selected), 0) AS selected, coalesce(sum(_keyed_rows), 0) AS keyed, coalesce(sum(_keys), 0) AS keys,
      coalesce(sum(bit_count(_bits::HUGEINT)), 0) AS winners, min(_word) * 64 AS first FROM _winners`);
  const [selected, duplicates] = [Number(counts.selected), Number(counts.keyed) - Number(counts.keys)];
  if (!duplicates) return { rows, duplicates, selected };
  if (counts.winners !== counts.keys) return undefined;
  // The bound lets DuckDB skip the files whose rows have all been replaced.
  const wins = sql`r._order >= ${BigInt(counts.first)} AND w._bits & ${bitOf(sql`r._order`)} <> 0`;
  const stays = counts.keyed === counts.selected ? wins : sql`${wins} OR NOT ${hasKey(key, 'r')}`;
  return {
    rows: sql`SELECT r.* FROM (${rows}) r LEFT JOIN _winners w ON ${wordOf(sql`r._order`)} = w._word WHERE ${stays}`,
    duplicates,
    selected,
  };
}

/** Most keys come once. Their hashes tell them apart cheaply, and only the rows with a repeated hash are sorted. */
async function firstOfEach(
  session: Session,
  name: string,
  rows: Sql,
  key: readonly string[],
  order: readonly Sql[],
  takesPart: Sql,
): Promise<Survivors> {
  const [repeated, winners] = [ident(`${name}_hashes`), ident(`${name}_winners`)];
  // A hash knows no collation, so with one every row is sorted.
  const isCollated = await mayBeCollated(session, sql`SELECT ${idents(key)} FROM (${rows})`);
  const hash = isCollated ? sql`hash(0)` : sql`hash(${idents(key)})`;
  const contestants = await session.count(sql`
    CREATE OR REPLACE TABLE ${repeated} AS SELECT ${hash} AS _hash, count(*) AS _n
      FROM (${rows}) WHERE ${takesPart} GROUP BY 1 HAVING count(*) > 1;
    SELECT sum(_n) FROM ${repeated}`);
  if (!contestants) return { rows, duplicates: 0 };
  const contested = sql`(${takesPart} AND ${hash} IN (SELECT _hash FROM ${repeated}))`;
  const won = await session.count(sql`
    CREATE OR REPLACE TABLE ${winners} AS SELECT * FROM (${rows}) WHERE ${contested}
    QUALIFY row_number() OVER (PARTITION BY ${idents(key)} ${order.length ? sql`ORDER BY ${order}` : sql``}) = 1`);
  return {
    rows: sql`SELECT * FROM (${rows}) WHERE NOT ${contested} UNION ALL SELECT * FROM ${winners}`,
    duplicates: contestants - won,
  };
}

function hasKey(key: readonly string[], ...table: string[]): Sql {
  return sql`NOT ${any(key.map((name) => sql`${ident(...table, name)} IS NULL`))}`;
}
