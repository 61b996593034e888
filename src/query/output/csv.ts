import { any, type Sql, sql } from '../../duckdb/sql.ts';
import { asText, isNumeric, type Result } from '../result.ts';

/**
 * A result as CSV. A null is an empty cell, and empty text is `""`. For a spreadsheet, text that it
 * would run as a formula gets an apostrophe before it, and a file that is not all ASCII gets the
 * byte order mark that Excel needs.
 */
export async function* csvText(
  result: Result,
  { forSpreadsheet = false } = {},
): AsyncGenerator<string> {
  const { session, columns } = result;
  const line = (cells: Sql[]): Sql =>
    sql`concat_ws(',', ${cells.map((cell) => sql`coalesce(${cell}, '')`)})`;
  const field = (text: Sql): Sql => quoted(forSpreadsheet ? defused(text) : text);
  const { header } = await session.row<{ header: string }>(
    sql`SELECT ${line(columns.map(({ name }) => field(sql`${name}`)))} AS header`,
  );
  if (forSpreadsheet && !(await isAscii(result))) yield '\uFEFF';
  yield `${header}\n`;
  const cells = columns.map((column) =>
    isNumeric(column) ? asText(column) : field(asText(column)),
  );
  yield* result.joined(sql`${line(cells)} || chr(10)`);
}

function quoted(text: Sql): Sql {
  return sql`CASE WHEN regexp_matches(${text}, '^$|[",\r\n]')
    THEN '"' || replace(${text}, '"', '""') || '"' ELSE ${text} END`;
}

function defused(text: Sql): Sql {
  return sql`regexp_replace(${text}, '^[=+@\t\r-]', '''\\0')`;
}

async function isAscii(result: Result): Promise<boolean> {
  const texts = result.columns.flatMap((column) => [
    sql`${column.name}`,
    ...(isNumeric(column) ? [] : [asText(column)]),
  ]);
  const wide = any(texts.map((text) => sql`strlen(${text}) > length(${text})`));
  return !(await result.session.count(result.select([sql`count(*) FILTER (${wide})`])));
}
