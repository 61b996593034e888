import type { Session } from '../../duckdb/session.ts';
import { ident, type Sql, sql, verbatim } from '../../duckdb/sql.ts';
import { CrisolError } from '../../errors.ts';
import type { Recipe } from '../../pipeline/compiled.ts';

/**
 * The table's SQL, cast to the types in which it is kept. As a view it may end in a comment or a
 * semicolon, and it follows any view that is replaced.
 *
 * The columns were worked out with the parameters' defaults, and other values can give others:
 * `round(amount, getvariable('digits'))` has as many decimals as it is told. A value that the cast
 * would then change fails the build.
 */
export async function defineSelect(session: Session, table: string, recipe: Recipe): Promise<Sql> {
  await session.run(sql`CREATE OR REPLACE VIEW _select AS ${verbatim(recipe.sql)}`);
  const typesNow = recipe.reads.params.length
    ? await describeSelect(session, table, recipe)
    : undefined;
  const columns = recipe.selected.map(({ name, type, sqlType }) => {
    const column = ident(name);
    const cast = sql`CAST(${column} AS ${verbatim(type)})`;
    const typeNow = typesNow?.get(name) ?? sqlType;
    if (typeNow === sqlType) return sql`${cast} AS ${column}`;
    const message =
      `the column "${name}" is kept as ${type}, but ${withParams(recipe)} it is a ${typeNow}, and a value would change. ` +
      `Give it one type for all values in the SQL, as in CAST(… AS ${typeNow}).`;
    const roundTrip = sql`TRY_CAST(TRY_CAST(${column} AS ${verbatim(type)}) AS ${verbatim(typeNow)})`;
    return sql`CASE WHEN ${roundTrip} IS DISTINCT FROM ${column} THEN error(${message}) ELSE ${cast} END AS ${column}`;
  });
  return sql`SELECT ${columns} FROM _select`;
}

async function describeSelect(
  session: Session,
  table: string,
  recipe: Recipe,
): Promise<Map<string, string>> {
  const rows = await session.rows<{ column_name: string; column_type: string }>(
    sql`DESCRIBE SELECT * FROM _select`,
  );
  const types = new Map(rows.map((row) => [row.column_name.toLowerCase(), row.column_type]));
  if (types.size === recipe.selected.length && recipe.selected.every(({ name }) => types.has(name)))
    return types;
  throw new CrisolError(
    `${table}: ${withParams(recipe)} its SQL gives other columns (${[...types.keys()].join(', ')}). ` +
      "A table's columns cannot depend on a parameter. Name them in the SQL.",
  );
}

function withParams({ reads }: Recipe): string {
  return `with this run's value of the parameter ${reads.params.join(' or ')}`;
}
