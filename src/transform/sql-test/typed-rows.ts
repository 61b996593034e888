import type { Column, Session } from '../../duckdb/session.ts';
import { ident, idents, type Sql, sql, verbatim } from '../../duckdb/sql.ts';
import { UsageError } from '../../errors.ts';
import { didYouMean } from '../../pipeline/compile/nearest.ts';
import type { TestRows } from '../../pipeline/declare/sql-test.ts';

type Cell = TestRows[number][string];

/**
 * A SELECT of rows written in a test, in their order, with the types of these columns and null
 * where a row names none. It refuses what a cast would round, since `2.5` given or expected as 3
 * would make the test lie. `where` is for messages.
 */
export async function typedRows(
  session: Session,
  columns: readonly Column[],
  rows: TestRows,
  where: string,
): Promise<Sql> {
  const cells = rows.flatMap((row, index) =>
    Object.entries(row).map(([name, value]) => ({
      column: columnNamed(columns, name, where),
      value,
      row: index + 1,
    })),
  );
  const tests = cells.map(({ column, value }) => fits(value, column.type));
  const { verdicts } = await session.row<{ verdicts: unknown[] }>(
    sql`SELECT [${tests}] AS verdicts`,
  );
  const misfit = cells.find((_, index) => !verdicts[index]);
  if (misfit) {
    const { column, value, row } = misfit;
    throw new UsageError(
      `${where}, row ${row}: ${JSON.stringify(value)} does not fit ${column.name}, which is ${column.type}.`,
    );
  }

  const tuples = (rows.length ? rows : [{}]).map(
    (row: TestRows[number], index) =>
      sql`(${index}, ${columns.map(({ name, type }) => typed(row[name] ?? null, type))})`,
  );
  const names = idents(columns.map(({ name }) => name));
  const position = ident('row number');
  return sql`SELECT ${names} FROM (VALUES ${tuples}) AS written(${position}, ${names})
    WHERE ${position} < ${rows.length} ORDER BY ${position}`;
}

function columnNamed(columns: readonly Column[], name: string, where: string): Column {
  const column = columns.find((candidate) => candidate.name === name);
  if (column) return column;
  const names = columns.map((candidate) => candidate.name);
  throw new UsageError(
    `${where}: there is no column "${name}".${didYouMean(name, names) || ` It has ${names.join(', ')}.`}`,
  );
}

function typed(value: Cell, type: string): Sql {
  if (value === null) return sql`NULL::${verbatim(type)}`;
  const text =
    typeof value === 'object' ? sql`${JSON.stringify(value)}::JSON` : sql`${String(value)}`;
  // A cast straight to TIMESTAMP would drop an offset, such as +02:00, without applying it.
  return sql`TRY_CAST(${type === 'TIMESTAMP' ? sql`TRY_CAST(${text} AS TIMESTAMPTZ)` : text} AS ${verbatim(type)})`;
}

function fits(value: Cell, type: string): Sql {
  if (value === null) return sql`true`;
  const wider = /^(\w*INT|INTEGER|DECIMAL\(\d+,\d+\))$/.test(type)
    ? 'DOUBLE'
    : type === 'DATE'
      ? 'TIMESTAMP'
      : undefined;
  return wider
    ? sql`TRY_CAST(${typed(value, type)}::VARCHAR AS ${verbatim(wider)}) = ${typed(value, wider)}`
    : sql`${typed(value, type)} IS NOT NULL`;
}
