import type { Column, Session } from '../../duckdb/session.ts';
import { ident, join, type Sql, sql } from '../../duckdb/sql.ts';
import type { Lake } from '../../lake/lake.ts';
import { type Scope, selectStored } from '../scope.ts';
import type { FoundRows } from './follow-rows.ts';

/** What a row in quarantine has in place of its cells. */
const CONTENTS = ['_raw', '_reasons'];

/**
 * Selects what a trace has found as users see it: each row once, in the order of its source, and
 * the lookups last. A row that counts anywhere is no lookup.
 */
export async function sourceRows(
  session: Session,
  lake: Lake,
  scope: Scope,
  found: readonly FoundRows[],
  withLookups: boolean,
): Promise<Sql> {
  // Repeats are removed by `_order` alone, since whole rows would take many times the memory.
  const orders = found.map(
    ({ table, source, rows, isLookup }) =>
      sql`SELECT ${source}, ${table}, _order, ${isLookup} FROM (${rows})`,
  );
  await session.run(sql`
    CREATE TABLE "#listed" AS SELECT min(holder) AS "#table", _order, bool_and(lookup) AS "#lookup"
    FROM (${unionOf(sql`'', '', 0, false`, orders)}) AS found(source, holder, _order, lookup)
    GROUP BY source, _order`);

  const parts = [...new Map(found.map(({ table, source }) => [table, source]))].map(
    async ([table, source]) => {
      const { columns = [], files = [] } = scope.tables[table] ?? {};
      return sql`
        SELECT ${source}, _file, _sheet, _row::INTEGER, ${cellsOf(columns)}, "#lookup", _order
        FROM (${await selectStored(lake, { columns, files })})
        JOIN (SELECT * FROM "#listed" WHERE "#table" = ${table}) USING (_order)`;
    },
  );
  return sql`
    SELECT source, file, sheet, "row", cells ${withLookups ? sql`, lookup` : sql``}
    FROM (${unionOf(sql`'', '', '', 0, '{}'::JSON, false, 0`, await Promise.all(parts))})
      AS listed(source, file, sheet, "row", cells, lookup, _order)
    ORDER BY lookup, source, _order`;
}

/** `sample` gives the columns their types, should there be no parts. */
function unionOf(sample: Sql, parts: readonly Sql[]): Sql {
  return join([sql`SELECT ${sample} WHERE false`, ...parts], sql` UNION ALL `);
}

/** The values are as `query` gives them: whatever JSON's numbers could round is text. */
function cellsOf(columns: readonly Column[]): Sql {
  const cells = columns
    .filter(({ name }) => !name.startsWith('_') || CONTENTS.includes(name))
    .map(({ name, type }) => {
      const isNative = ['BOOLEAN', 'DOUBLE', 'VARCHAR[]'].includes(type);
      return sql`${ident(name)} := ${ident(name)}${isNative ? sql`` : sql`::VARCHAR`}`;
    });
  return sql`to_json(struct_pack(${cells}))`;
}
