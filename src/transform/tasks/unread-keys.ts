import { type Session, SqlError } from '../../duckdb/session.ts';
import { all, ident, idents, type Sql, sql } from '../../duckdb/sql.ts';
import { readDataFiles } from '../../lake/tables/data-files.ts';
import { quarantineOf } from '../../pipeline/names.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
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
  store: ObjectStore,
  { table, recipe, scope }: TableSpec,
): Promise<Sql | undefined> {
  const versions = recipe.trackChanges?.snapshots ?? '';
  const [loaded, quarantined] = [scope.tables[versions], scope.tables[quarantineOf(versions)]];
  if (!loaded || !quarantined?.objectKeys.length) return undefined;
  const rows = readDataFiles(store, loaded.columns, quarantined.objectKeys);
  const key = idents(recipe.key);
  const selected = await defineSelect(session, table, recipe);
  const keys = sql`SELECT ${key}, _order FROM (${selected})`;

  await narrowInput(session, versions, rows);
  const found = await hold(session, '_found', keys).catch((error: unknown) => {
    // The SQL was not written for rows with cells missing.
    if (!(error instanceof SqlError) || error.mayPass) throw error;
    return { rows: sql`${keys} LIMIT 0` };
  });
  await narrowInput(session, versions, readDataFiles(store, loaded.columns, loaded.objectKeys));

  // A key with a name of its own may be made of any cell, so it is believed only if good rows have
  // it too.
  const believed = recipe.key.every((name) => loaded.columns.some((column) => column.name === name))
    ? sql`(SELECT _order FROM (${rows}) WHERE ${all(recipe.key.map((name) => sql`${ident(name)} IS NOT NULL`))}) USING (_order)`
    : sql`(${keys}) USING (${key})`;
  const unread = sql`
    SELECT ${key}, _order FROM (SELECT _order FROM (${rows}))
    LEFT JOIN (SELECT * FROM (${found.rows}) SEMI JOIN ${believed}) USING (_order)`;
  return (await hold(session, '_unread', unread)).rows;
}
