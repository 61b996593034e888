import { type Column, type Session, SqlError } from '../../duckdb/session.ts';
import { all, idents, type Sql, sql } from '../../duckdb/sql.ts';
import type { Lake } from '../../lake/lake.ts';
import type { Recipe } from '../../pipeline/compiled.ts';
import { quarantineOf } from '../../pipeline/names.ts';
import { selectStored } from '../../query/scope.ts';
import { defineSelect } from '../stages/define-select.ts';
import { hold } from '../stages/stages.ts';
import { narrowInput, type TableSpec } from './table-spec.ts';

/**
 * For a history of snapshots: the key and `_order` of each row that bronze has quarantined, if
 * there are any. The key is found by running the table's SQL on the row's good cells. It is null
 * where the SQL leaves the row out, or may have made the key from a bad cell.
 */
export async function findUnreadKeys(
  session: Session,
  lake: Lake,
  { table, recipe, scope }: TableSpec,
): Promise<Sql | undefined> {
  const versions = recipe.trackChanges?.snapshots ?? '';
  const [loaded, quarantined] = [scope.tables[versions], scope.tables[quarantineOf(versions)]];
  if (!loaded || !quarantined?.files.length) return undefined;
  const rows = await selectStored(lake, { ...loaded, files: quarantined.files });
  const key = idents(recipe.key);
  const selected = await defineSelect(session, table, recipe);
  const keys = sql`SELECT ${key}, _order FROM (${selected})`;

  await narrowInput(session, versions, rows);
  const found = await hold(session, '_found', keys).catch((error: unknown) => {
    // The SQL was not written for rows with cells missing.
    if (!(error instanceof SqlError) || error.mayPass) throw error;
    return { rows: sql`${keys} LIMIT 0` };
  });
  await narrowInput(session, versions, await selectStored(lake, loaded));
  const unread = unreadKeys(recipe, loaded.columns, { rows, found: found.rows, keys });
  return (await hold(session, '_unread', unread)).rows;
}

/**
 * `rows` are the quarantined ones, with these `columns`. The table's SQL gives the keys `found` from
 * them, and `keys` from the good rows.
 */
export function unreadKeys(
  recipe: Recipe,
  columns: readonly Column[],
  { rows, found, keys }: Record<'rows' | 'found' | 'keys', Sql>,
): Sql {
  const key = idents(recipe.key);
  const hasKey = all(key.map((column) => sql`${column} IS NOT NULL`));
  // A key with a name of its own may be made of any cell, so it is believed only if good rows have
  // it too.
  const believed = recipe.key.every((name) => columns.some((column) => column.name === name))
    ? sql`(SELECT _order FROM (${rows}) WHERE ${hasKey}) USING (_order)`
    : sql`(${keys}) USING (${key})`;
  return sql`
    SELECT ${key}, _order FROM (SELECT _order FROM (${rows}))
    LEFT JOIN (SELECT * FROM (${found}) SEMI JOIN ${believed}) USING (_order)`;
}
