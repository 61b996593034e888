/**
 * The other rows that count in a window function's value. They always lie side by side in the
 * window's order, so each row only notes the first and the last of them, and a running total takes
 * no more room than its rows.
 */
import { ident, type Sql, sql } from '../../../duckdb/sql.ts';
import { printWindowCall } from '../print/print-call.ts';
import { byId, printExpression } from '../print/print-expression.ts';
import type { ColumnNode, Definition, Frame, WindowCall } from '../tree/query.ts';

export interface WindowTrace {
  /** To be selected beside the function. */
  columns: Sql[];
  /** Given all the rows with those columns and the wanted ones, the rows that count in these. */
  members(rows: Sql, wanted: Sql): Sql;
  /** Set if more rows than count may be given. */
  inexact?: string;
}

const WHOLE: Frame = {
  unit: 'ROWS',
  start: { side: 'UNBOUNDED PRECEDING' },
  end: { side: 'UNBOUNDED FOLLOWING' },
};

/** `id` is a column that numbers the input's rows. */
export function traceWindow(
  { column, value: call }: Definition<WindowCall>,
  id: ColumnNode,
): WindowTrace {
  const isExact =
    !call.frame.exclude &&
    !call.ignoresNulls &&
    (call.family === 'aggregate' || !call.order.length);
  const plain = {
    ...call,
    args: [id],
    isDistinct: false,
    filter: undefined,
    order: [],
    ignoresNulls: false,
  };
  const over = (changes: Partial<WindowCall>): Sql => printWindowCall({ ...plain, ...changes });
  // lag(id) or first_value(id) names the very row whose value was taken.
  const taken =
    isExact && call.family !== 'aggregate' && over({ args: [id, ...call.args.slice(1, 2)] });
  const frame = isExact ? call.frame : WHOLE;
  const named = (word: string): Sql => ident(`#${word}${column.id}`);
  const [partition, place, first, last] = [
    named('partition'),
    named('place'),
    named('first'),
    named('last'),
  ];
  const counted = call.filter ? printExpression(call.filter) : sql`true`;
  // With no ORDER BY, DuckDB may give each of these functions the rows in another order. So a frame
  // that is then the whole partition is described by the ids alone.
  const isUnbounded = [frame.start, frame.end].every(({ side }) => side.startsWith('UNBOUNDED'));
  const isWhole = !taken && !call.over.length && (isUnbounded || frame.unit !== 'ROWS');
  const ofAll = (name: string): Sql => over({ name, frame: WHOLE });
  return {
    columns: isWhole
      ? [
          sql`${ofAll('min')} AS ${partition}`,
          sql`${byId(id)} AS ${place}`,
          sql`${ofAll('min')} AS ${first}`,
          sql`${ofAll('max')} AS ${last}`,
        ]
      : [
          sql`${ofAll('first_value')} AS ${partition}`,
          sql`${over({ name: 'row_number', args: [], frame: WHOLE })} AS ${place}`,
          sql`${taken || over({ name: 'first_value', frame })} AS ${first}`,
          sql`${taken || over({ name: 'last_value', frame })} AS ${last}`,
        ],
    members: (rows, wanted) => sql`
      SELECT * FROM ${rows} SEMI JOIN (
        SELECT DISTINCT a.${partition} AS within, a.${place} AS low, b.${place} AS high
        FROM (${wanted}) w JOIN ${rows} a ON a.${byId(id)} = w.${first}
          JOIN ${rows} b ON b.${byId(id)} = w.${last}
      ) ON ${partition} = within AND ${place} BETWEEN low AND high
      WHERE ${counted}`,
    inexact: isExact
      ? undefined
      : `${call.name}() with EXCLUDE, IGNORE NULLS or an order of its own`,
  };
}
