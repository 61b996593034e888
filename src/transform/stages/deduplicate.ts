import type { Session } from '../../duckdb/session.ts';
import { ident, idents, type Sql, sql } from '../../duckdb/sql.ts';
import { mayBeCollated } from '../../pipeline/analyse/plan/may-be-collated.ts';
import type { Recipe } from '../../pipeline/compiled.ts';
import { amongWinners, hasKey, type Winners } from './winners.ts';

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

/**
 * Keeps the latest row of each key. A row with a null in its key is nobody's duplicate: the key's
 * check finds it.
 */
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
 * `keepLatest` with no sort, however many keys repeat; undefined where keys share their `_order` or
 * have none. Rows that tie with a winner (a join can make them) all stay, so the caller must see
 * that the counts add up.
 */
export function keepLatestUnlessTied(
  rows: Sql,
  key: readonly string[],
  winners: Winners,
): Survivors | undefined {
  const { selected, keyed, keys, orders } = winners;
  const duplicates = keyed - keys;
  if (!duplicates) return { rows, duplicates, selected };
  if (orders !== keys) return undefined;
  const { join, wins } = amongWinners(sql`r._order`, winners);
  const stays = keyed === selected ? wins : sql`${wins} OR NOT ${hasKey(key, 'r')}`;
  return { rows: sql`SELECT r.* FROM (${rows}) r ${join} WHERE ${stays}`, duplicates, selected };
}

/**
 * Most keys come once. Their hashes tell them apart cheaply, and only the rows with a repeated hash
 * are sorted.
 */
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
