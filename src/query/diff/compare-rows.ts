import type { Column, Row, Session } from '../../duckdb/session.ts';
import { all, type Sql, sql } from '../../duckdb/sql.ts';
import type { Lake } from '../../lake/lake.ts';
import { readDataFiles } from '../../lake/tables/data-files.ts';
import { allFiles } from '../../lake/tables/file-list.ts';
import { type DataFile, filesOnlyIn, type Manifest } from '../../lake/tables/manifest.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { hideCells } from '../../pipeline/sensitive.ts';
import { objectKeysOf } from '../../storage/object-store.ts';
import { aliases, type Cell, cellOf, coarse, isSame, toleranceOf } from './cells.ts';

export interface RowDifference {
  added: number;
  removed: number;
  /**
   * Rows whose key is on both sides. Without a key, a changed row counts as one removed and one
   * added.
   */
  changed: number;
  /** The columns in which rows changed, or without a key, in which values gave way to others. */
  changedColumns: { name: string; rows: number }[];
  /** A few rows of each kind. A changed row is there twice, as `before` and as `after`. */
  sample: { change: 'added' | 'removed' | 'before' | 'after'; row: Row }[];
}

export interface Comparison {
  /** The columns to compare, which both sides have. */
  columns: readonly string[];
  key: readonly string[];
  /** The columns whose cells the sample does not show. */
  hidden: readonly string[];
}

export interface Select {
  columns: readonly Column[];
  rows: Sql;
}

export const NO_DIFFERENCE: RowDifference = {
  added: 0,
  removed: 0,
  changed: 0,
  changedColumns: [],
  sample: [],
};

const SAMPLE_ROWS = 5;
type Rows = Pick<Manifest, 'columns' | 'files'> & { lake: Lake };
/** Compares two states of a stored table. The data files that the two share are not read. */
export async function compareRows(
  workspace: Workspace,
  before: Rows,
  after: Rows,
  comparison: Comparison,
): Promise<RowDifference> {
  const [old, now] = [
    await allFiles(before.lake, before.files),
    await allFiles(after.lake, after.files),
  ];
  const select = ({ lake, columns }: Rows, files: DataFile[]): Select => ({
    columns,
    rows: readDataFiles(lake.store, columns, objectKeysOf(files)),
  });
  const [gone, come] = [
    select(before, filesOnlyIn(old, now)),
    select(after, filesOnlyIn(now, old)),
  ];
  return workspace.session((session) => compareSelects(session, gone, come, comparison));
}

/** Compares two bags of rows. Floating-point numbers that differ only by rounding are equal. */
export async function compareSelects(
  session: Session,
  before: Select,
  after: Select,
  { columns, key, hidden }: Comparison,
): Promise<RowDifference> {
  const cells = columns.map((name, index) => cellOf(name, index, [before.columns, after.columns]));
  const signed = ({ rows }: Select, sign: number): Sql => {
    const values = cells.map(({ value, alias }) => sql`${value} AS ${alias}`);
    return sql`SELECT ${[...values, sql`${sign} AS sign`]} FROM (${rows})`;
  };
  await session.makeRoomFor(cells.length);
  const differing = await session.count(sql`
    CREATE TABLE surplus AS
    SELECT ${[...aliases(cells), sql`sum(sign)::BIGINT AS copies`]}
    FROM (${signed(before, -1)} UNION ALL ${signed(after, 1)})
    GROUP BY ALL HAVING copies <> 0`);
  if (!differing) return NO_DIFFERENCE;
  if (cells.some(toleranceOf)) await forgiveRounding(session, cells);
  const isKeyed = key.every((name) => columns.includes(name));
  const keyCells = isKeyed ? cells.filter(({ name }) => key.includes(name)) : [];
  const { sample, ...counts } = await summarize(session, cells, keyCells);
  const changed = keyCells.length
    ? await changedByKey(session, cells, keyCells)
    : await replacedValues(session, counts.added && counts.removed ? cells : []);
  return {
    ...counts,
    changedColumns: cells
      .map(({ name }, index) => ({ name, rows: changed[index] ?? 0 }))
      .filter(({ rows }) => rows),
    sample: sample.map(({ change, row }) => ({ change, row: hideCells(row, hidden) })),
  };
}

/** For each column, in how many of the changed rows it differs. */
async function changedByKey(
  session: Session,
  cells: readonly Cell[],
  key: readonly Cell[],
): Promise<number[]> {
  const counts = cells.map((cell) => sql`count(*) FILTER (NOT ${isSame(cell)})::DOUBLE`);
  const { rows } = await session.row<{ rows: number[] }>(sql`
    SELECT [${counts}] AS rows
    FROM (FROM marked WHERE change = 'before') a JOIN (FROM marked WHERE change = 'after') b
      ON ${all(aliases(key).map((alias) => sql`a.${alias} IS NOT DISTINCT FROM b.${alias}`))}`);
  return rows;
}

/**
 * Without a key, no row can be paired. So for each column, this counts the values that went with
 * the removed rows and in whose place the added rows have others.
 */
async function replacedValues(session: Session, cells: readonly Cell[]): Promise<number[]> {
  const counts: number[] = [];
  for (const cell of cells) {
    counts.push(
      await session.count(sql`
        SELECT least(sum(greatest(net, 0)), sum(greatest(-net, 0)))
        FROM (SELECT sum(copies) AS net FROM surplus GROUP BY ${coarse(cell)})`),
    );
  }
  return counts;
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
  const order = [...inexact.map(coarse), ...aliases(inexact)];
  await session.run(sql`
    CREATE TABLE ranked AS
    SELECT * REPLACE (sign(copies) AS copies), row_number() OVER (
      PARTITION BY ${[...exact, sql`copies > 0`]}
        ORDER BY ${order}) AS place
    FROM (SELECT *, unnest(range(abs(copies))) AS copy FROM surplus);
    CREATE OR REPLACE TABLE surplus AS
    SELECT a.* EXCLUDE (place, copy) FROM ranked a ANTI JOIN ranked b ON ${all([
      sql`a.place = b.place AND a.copies = -b.copies`,
      ...cells.map(isSame),
    ])}`);
}

async function summarize(
  session: Session,
  cells: readonly Cell[],
  key: readonly Cell[],
): Promise<Omit<RowDifference, 'changedColumns'>> {
  const paired = key.length
    ? sql`count(*) OVER same_key = 2 AND sum(copies) OVER same_key = 0 AND abs(copies) = 1`
    : sql`false`;
  const order = [...aliases(key.length ? key : cells), sql`copies`];
  await session.run(sql`
    CREATE VIEW marked AS
    SELECT *, if(${paired},
      if(copies > 0, 'after', 'before'), if(copies > 0, 'added', 'removed')) AS change
    FROM surplus ${key.length ? sql`WINDOW same_key AS (PARTITION BY ${aliases(key)})` : sql``}`);
  const rows = await session.rows<
    { change: RowDifference['sample'][number]['change']; total: number } & Row
  >(sql`
    SELECT *, (sum(abs(copies)) OVER (PARTITION BY change))::DOUBLE AS total FROM marked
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
