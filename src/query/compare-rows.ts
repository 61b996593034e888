import type { Column, Row, Session } from '../duckdb/session.ts';
import { all, ident, type Sql, sql } from '../duckdb/sql.ts';
import { readDataFiles } from '../lake/tables/data-files.ts';
import { filesOnlyIn, type Manifest } from '../lake/tables/manifest.ts';
import type { Workspace } from '../lake/tasks/workspace.ts';
import { type ObjectStore, objectKeysOf } from '../storage/object-store.ts';

export interface RowDifference {
  added: number;
  removed: number;
  /**
   * Rows whose key is on both sides. Without a key, a changed row counts as one removed and one
   * added.
   */
  changed: number;
  /** A few rows of each kind. A changed row is there twice, as `before` and as `after`. */
  sample: { change: 'added' | 'removed' | 'before' | 'after'; row: Row }[];
}

export interface Comparison {
  /** The columns to compare, which both sides have. */
  columns: readonly string[];
  key: readonly string[];
}

const SAMPLE_ROWS = 5;
/**
 * Relative, or absolute below 1. A sum's last digits depend on the order in which its rows were
 * read.
 */
const TOLERANCES: Record<string, number> = { DOUBLE: 1e-9, FLOAT: 1e-5 };

type Rows = Pick<Manifest, 'columns' | 'files'> & { store: ObjectStore };
/** A compared column, under a name that cannot clash with the working columns. */
type Cell = Column & { alias: Sql };

/**
 * Compares two states of a table as bags of rows. Floating-point numbers that differ only by
 * rounding are equal. The data files that the two share are not read.
 */
export async function compareRows(
  workspace: Workspace,
  before: Rows,
  after: Rows,
  { columns, key }: Comparison,
): Promise<RowDifference> {
  const typeIn = (side: Rows, name: string): string | undefined =>
    side.columns.find((c) => c.name === name)?.type;
  const cells = columns.map((name, index) => {
    const type = typeIn(before, name) === typeIn(after, name) ? typeIn(after, name) : undefined;
    return { name, type: type ?? 'VARCHAR', alias: ident(`c${index}`) };
  });
  const signed = (side: Rows, other: Rows, sign: number): Sql => {
    const objectKeys = objectKeysOf(filesOnlyIn(side.files, other.files));
    // A column whose type has changed is compared as text.
    const values = cells.map(({ name, type, alias }) =>
      type === 'VARCHAR'
        ? sql`${ident(name)}::VARCHAR AS ${alias}`
        : sql`${ident(name)} AS ${alias}`,
    );
    return sql`SELECT ${[...values, sql`${sign} AS sign`]}
      FROM (${readDataFiles(side.store, side.columns, objectKeys)})`;
  };
  return workspace.session(async (session) => {
    await session.makeRoomFor(cells.length);
    const differing = await session.count(sql`
      CREATE TABLE surplus AS
      SELECT ${[...aliases(cells), sql`sum(sign)::BIGINT AS copies`]}
      FROM (${signed(before, after, -1)} UNION ALL ${signed(after, before, 1)})
      GROUP BY ALL HAVING copies <> 0`);
    if (!differing) return { added: 0, removed: 0, changed: 0, sample: [] };
    if (cells.some(toleranceOf)) await forgiveRounding(session, cells);
    const keyed = key.every((name) => columns.includes(name));
    return summarize(session, cells, keyed ? cells.filter(({ name }) => key.includes(name)) : []);
  });
}

/**
 * Lines up the rows that agree in every exact column, and strikes out the pairs whose other columns
 * are close.
 */
async function forgiveRounding(session: Session, cells: readonly Cell[]): Promise<void> {
  const exact = aliases(cells.filter((cell) => !toleranceOf(cell)));
  const inexact = cells.filter(toleranceOf);
  // Coarsely first, so that the noise in one column does not decide the order where the next column
  // can.
  const coarse = inexact.map(({ type, alias }) =>
    type === 'DOUBLE' ? sql`TRY_CAST(${alias} AS FLOAT)` : alias,
  );
  await session.run(sql`
    CREATE TABLE ranked AS
    SELECT * REPLACE (sign(copies) AS copies), row_number() OVER (
      PARTITION BY ${[...exact, sql`copies > 0`]}
        ORDER BY ${[...coarse, ...aliases(inexact)]}) AS place
    FROM (SELECT *, unnest(range(abs(copies))) AS copy FROM surplus);
    CREATE OR REPLACE TABLE surplus AS
    SELECT a.* EXCLUDE (place, copy) FROM ranked a ANTI JOIN ranked b ON ${all([
      sql`a.place = b.place AND a.copies = -b.copies`,
      ...exact.map((alias) => sql`a.${alias} IS NOT DISTINCT FROM b.${alias}`),
      ...inexact.map(isClose),
    ])}`);
}

function isClose(cell: Cell): Sql {
  const close = (
    a: Sql,
    b: Sql,
  ): Sql => sql`(${a} IS NOT DISTINCT FROM ${b} OR coalesce(isfinite(${a} - ${b})
    AND abs(${a} - ${b}) <= ${toleranceOf(cell) ?? 0} * greatest(abs(${a}), abs(${b}), 1), false))`;
  const [a, b] = [sql`a.${cell.alias}`, sql`b.${cell.alias}`];
  if (!cell.type.endsWith('[]')) return close(a, b);
  return sql`(${a} IS NOT DISTINCT FROM ${b} OR len(${a}) = len(${b})
    AND list_bool_and(list_transform(list_zip(${a}, ${b}),
      lambda pair: ${close(sql`pair[1]`, sql`pair[2]`)})))`;
}

async function summarize(
  session: Session,
  cells: readonly Cell[],
  key: readonly Cell[],
): Promise<RowDifference> {
  const paired = key.length
    ? sql`count(*) OVER same_key = 2 AND sum(copies) OVER same_key = 0 AND abs(copies) = 1`
    : sql`false`;
  const order = [...aliases(key.length ? key : cells), sql`copies`];
  const rows = await session.rows<
    { change: RowDifference['sample'][number]['change']; total: number } & Row
  >(sql`
    SELECT *, (sum(abs(copies)) OVER (PARTITION BY change))::DOUBLE AS total FROM (
      SELECT *, if(${paired},
        if(copies > 0, 'after', 'before'), if(copies > 0, 'added', 'removed')) AS change
      FROM surplus ${key.length ? sql`WINDOW same_key AS (PARTITION BY ${aliases(key)})` : sql``})
    QUALIFY row_number() OVER (PARTITION BY change ORDER BY ${order}) <= ${SAMPLE_ROWS}
    ORDER BY ${order}`);
  const total = (change: string): number => rows.find((row) => row.change === change)?.total ?? 0;
  return {
    added: total('added'),
    removed: total('removed'),
    changed: total('after'),
    sample: rows.map((row) => ({
      change: row.change,
      row: Object.fromEntries(cells.map(({ name }, index) => [name, row[`c${index}`] ?? null])),
    })),
  };
}

function toleranceOf({ type }: Column): number | undefined {
  return TOLERANCES[type.replace('[]', '')];
}

function aliases(cells: readonly Cell[]): Sql[] {
  return cells.map(({ alias }) => alias);
}
