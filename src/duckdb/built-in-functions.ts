import type { Session } from './session.ts';
import { sql } from './sql.ts';

/** DuckDB's own functions. One that is a macro has the names of the functions that it calls. */
export type BuiltInFunctions = ReadonlyMap<string, readonly string[]>;

let known: BuiltInFunctions | undefined;

/** Read once in a process, since they depend only on DuckDB's version. */
export async function builtInFunctions(session: Session): Promise<BuiltInFunctions> {
  if (known) return known;
  const rows = await session.rows<{ name: string; bodies: string | null }>(sql`
    SELECT lower(function_name) AS name,
      string_agg(macro_definition, ' ') FILTER (function_type = 'macro') AS bodies
    FROM duckdb_functions() WHERE internal GROUP BY ALL`);
  known = new Map(
    rows.map(({ name, bodies }) => [name, bodies?.match(/\w+(?="?\()|\bcurrent_\w+/g) ?? []]),
  );
  return known;
}
