import type { Session } from '../duckdb/session.ts';
import { expression, type Sql, sql } from '../duckdb/sql.ts';
import { splitStatements, tokensOf } from '../duckdb/statements.ts';
import { UsageError } from '../errors.ts';

/**
 * The table functions that change a setting or write a file, and those that run SQL out of a
 * string.
 */
const NOT_READING =
  /^"?((enable|disable)_(logging|profiling|peg_parser)|query|json_execute_serialized_sql)"?$/i;

/**
 * A user's text as a subquery, in which DuckDB's grammar allows only what reads: SELECT, FROM,
 * VALUES, PIVOT, DESCRIBE, SUMMARIZE and SHOW. It must parse alone too, so that it cannot close the
 * parenthesis that is put around it.
 */
export async function readOnlyQuery(session: Session, text: string): Promise<Sql> {
  const [statement, second] = splitStatements(text);
  if (!statement) throw new UsageError('The query is empty. Try: crisol query "FROM meta.tables"');
  if (second) throw new UsageError('Give one statement at a time.');
  const alone = await syntaxError(session, statement.text);
  if (alone) throw new UsageError(`The query is not valid SQL: ${alone}.`);
  const read = /^show\s+tables$/i.test(statement.text) ? 'FROM meta.tables' : statement.text;
  const query = sql`FROM ${expression(read)}`;
  const callsWriter = tokensOf(statement.text).some(
    (token, at, all) => NOT_READING.test(token.text) && all[at + 1]?.text === '(',
  );
  if (callsWriter || (await syntaxError(session, query.text))) {
    throw new UsageError(
      'A query can only read: use SELECT, FROM, PIVOT, DESCRIBE or SUMMARIZE. ' +
        'To change a table, edit its SQL file or ' +
        'drop a corrected file. To save a result, give --output.',
    );
  }
  return query;
}

export async function syntaxError(session: Session, text: string): Promise<string | undefined> {
  const { kind, message } = await session.row<{ kind: string | null; message: string }>(
    sql`SELECT tree ->> 'error_type' AS kind, tree ->> 'error_message' AS message
      FROM (SELECT json_serialize_sql(${text}) AS tree)`,
  );
  return kind === 'parser' ? message : undefined;
}
