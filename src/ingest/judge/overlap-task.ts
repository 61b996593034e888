import * as z from 'zod';
import { ident, join, type Sql, sql } from '../../duckdb/sql.ts';
import type { TaskKind } from '../../lake/tasks/task.ts';
import { Columns, comparable, FileRows, matchHash, selectFileRows } from './file-rows.ts';

/** A way to match rows: by these columns, or by all but one. */
export const Matching = z.union([
  z.object({ by: z.array(z.string()) }),
  z.object({ ignoring: z.string() }),
]);
export type Matching = z.infer<typeof Matching>;

const Spec = z.object({
  rows: FileRows,
  columns: Columns,
  matchings: z.array(Matching),
  /** Only one in this many values is counted: the same values in every file. */
  sampling: z.int(),
  /** The columns whose range to compare between the first two files. */
  ranged: z.array(z.string()),
});

/** One file under one matching. */
const Count = z.object({ matching: z.int(), file: z.int(), rows: z.int(), values: z.int() });

/** The rows of `file` that match rows of `earlier`, the last file before it to have their value. */
const Shared = z.object({
  matching: z.int(),
  file: z.int(),
  earlier: z.int(),
  rows: z.int(),
  /**
   * How far the first and the last of these rows have moved, from where they stood in `earlier`.
   */
  startShift: z.number(),
  endShift: z.number(),
});

/**
 * How many rows of the first file lie below all of the second's, and of the second above the
 * first's.
 */
const Range = z.object({ column: z.string(), behind: z.int(), ahead: z.int() });

export const Overlap = z.object({
  counts: z.array(Count),
  shared: z.array(Shared),
  ranges: z.array(Range),
});
export type Overlap = z.infer<typeof Overlap>;

/** Counts the rows that files have in common. Its result holds no cell. */
export const overlapTask: TaskKind<z.infer<typeof Spec>, Overlap> = {
  name: 'overlap',
  spec: Spec,
  result: Overlap,
  async execute(spec, workspace) {
    const rows = selectFileRows(workspace.store, spec.rows, spec.columns);
    return workspace.session(async (session) => {
      await session.run(sql`CREATE TEMP TABLE tallies AS ${tallies(rows, spec)}`);
      return {
        counts: await session.rows(sql`
          SELECT matching, file, sum(n)::DOUBLE AS rows, count(*)::DOUBLE AS "values"
          FROM tallies GROUP BY ALL`),
        shared: await session.rows(sql`
          SELECT matching, file, before.file AS earlier, sum(least(n, before.n))::DOUBLE AS rows,
            (min(head) - min(before.head))::DOUBLE AS "startShift",
            (min(tail) - min(before.tail))::DOUBLE AS "endShift"
          FROM (SELECT *, lag({file: file, n: n, head: head, tail: tail})
                  OVER (PARTITION BY matching, value ORDER BY file) AS before FROM tallies)
          WHERE before IS NOT NULL GROUP BY ALL ORDER BY ALL`),
        ranges: spec.ranged.length ? await session.rows(ranges(rows, spec.ranged)) : [],
      };
    });
  },
};

/** For each matching, value and file: its rows, and how far they are from the file's two ends. */
function tallies(rows: Sql, { columns, matchings, sampling }: z.infer<typeof Spec>): Sql {
  // A row's hash is the XOR of its cells' hashes, so that leaving a column out is one step however
  // wide the row is.
  const cells = columns.map(
    (column, index) => sql`hash(xor(hash(${comparable(column)}), ${index}::UBIGINT))`,
  );
  const placeOf = (column: string): number => 1 + columns.findIndex(({ name }) => name === column);
  const values = matchings.map((matching) =>
    'by' in matching
      ? matchHash(columns.filter(({ name }) => matching.by.includes(name)))
      : sql`xor(_whole, _cells[${placeOf(matching.ignoring)}])`,
  );
  return sql`
    WITH ends AS (
      SELECT _index, min(_order) AS _first, max(_order) AS _last FROM (${rows}) GROUP BY _index),
    hashed AS (
      SELECT *, list_aggregate(_cells, 'bit_xor') AS _whole
      FROM (SELECT *, [${cells}] AS _cells FROM (${rows}))),
    matched AS (
      SELECT _index, _order, unnest([${matchings.map((_, index) => index)}]) AS matching,
        unnest([${values}]) AS value
      FROM hashed)
    SELECT matching, value, _index AS file, count(*) AS n,
      min(_order - _first) AS head, min(_last - _order) AS tail
    FROM matched JOIN ends USING (_index) WHERE hash(value) % ${sampling} = 0 GROUP BY ALL`;
}

function ranges(rows: Sql, names: readonly string[]): Sql {
  const each = names.map(
    (name) => sql`
      WITH cells AS NOT MATERIALIZED (SELECT _index, ${ident(name)} AS cell FROM (${rows}))
      SELECT ${name} AS "column",
        count(*) FILTER (
          _index = 0 AND cell < (SELECT min(cell) FROM cells WHERE _index = 1))::DOUBLE AS behind,
        count(*) FILTER (
          _index = 1 AND cell > (SELECT max(cell) FROM cells WHERE _index = 0))::DOUBLE AS ahead
      FROM cells`,
  );
  return join(
    each.map((query) => sql`(${query})`),
    sql` UNION ALL `,
  );
}
