import type { Session } from './session.ts';
import { sql } from './sql.ts';

/** What DuckDB says of its built-in functions. */
export interface FunctionCatalogue {
  /** Those that it does not promise to give the same result for the same arguments. */
  unstable: ReadonlySet<string>;
  /** It gives no stability for a macro, so each comes with the names that its definition uses. */
  macros: ReadonlyMap<string, readonly string[]>;
}

let known: FunctionCatalogue | undefined;

/** Read once in a process, since it depends only on DuckDB's version. */
export async function functionCatalogue(session: Session): Promise<FunctionCatalogue> {
  if (known) return known;
  const rows = await session.rows<{ name: string; definition: string | null }>(sql`
    SELECT function_name AS name, macro_definition AS definition FROM duckdb_functions()
    WHERE internal AND (stability <> 'CONSISTENT' OR function_type = 'macro')`);
  const unstable = new Set<string>();
  const macros = new Map<string, string[]>();
  for (const { name, definition } of rows) {
    if (definition === null) unstable.add(name);
    else
      macros.set(name, [
        ...(macros.get(name) ?? []),
        ...(definition.match(/\w+(?="?\()|\bcurrent_\w+/g) ?? []),
      ]);
  }
  known = { unstable, macros };
  return known;
}
