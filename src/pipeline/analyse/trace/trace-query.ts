/**
 * From some rows of a query's output to the rows of its inputs that count in them.
 *
 * The query is printed again with a number on every input row, which travels with the row through
 * filters, projections and joins. So a row that is filtered out or out-ranked is simply not among
 * the numbers that arrive. Where rows merge, as in a group, the step's result is held with the list
 * of their numbers and gets a number of its own. The wanted rows' numbers are then followed back,
 * step by step. Each step is worked out once, so both directions see the same choice among ties.
 *
 * A row counts if it is one of those joined or grouped to make an output row, or if a window
 * function took its value. Rows that only let another in, as in EXISTS, are lookups. Rows that
 * only give another its rank, or keep it out, do not count.
 */
import { all, ident, join, type Sql, sql, tableIdent } from '../../../duckdb/sql.ts';
import { flowingColumns } from '../lineage.ts';
import { printAll } from '../print/print-call.ts';
import { byId } from '../print/print-expression.ts';
import { outerRows, printOperator, whyUnprintable } from '../print/print-query.ts';
import { isFloat } from '../slicing/equalities.ts';
import { columnsOf, inputsOf } from '../tree/operators.ts';
import type {
  Aggregate,
  ColumnNode,
  Join,
  KnownQuery,
  Operator,
  Query,
  Scan,
  Window,
} from '../tree/query.ts';
import { type IsLookup, lookupSide } from './lookup-side.ts';
import { traceWindow } from './trace-window.ts';

export interface Trace {
  /** To be run first, once. It makes tables in the session, whose names start with `name`. */
  prepare: Sql;
  /**
   * For each input, SELECTs of its rows, whole. A row that counts is not also among the lookups.
   */
  inputs: { table: string; rows: Sql; lookups: Sql }[];
  /** The wanted rows that the query did not give again, as when it chose otherwise among ties. */
  unmatched: Sql;
  /** The steps for which rows that only may count are given too. */
  inexact: string[];
}

export interface TraceOptions {
  /** Tells apart the traces of one session. */
  name: string;
  isLookup: IsLookup;
}

/** A column of row numbers, and what to do with a SELECT of those that turn out to be wanted. */
interface Thread {
  column: Sql;
  pull(numbers: Sql, isLookup: boolean): void;
}

interface Traced {
  /** It can follow FROM. */
  rows: Sql;
  threads: Thread[];
}

const ROW = ident('#row');

/** `wanted` selects rows of the output, by its columns' names. */
export function traceQuery(query: Query, wanted: Sql, options: TraceOptions): Trace {
  const unprintable = whyUnprintable(query);
  if (query.kind === 'known' && !unprintable) return new Tracer(query, options).trace(wanted);
  const inputs = [...query.reads.keys()].map((table) => {
    const rows = sql`SELECT * FROM ${tableIdent(table)}`;
    return { table, rows: sql`${rows} WHERE EXISTS (${wanted})`, lookups: sql`${rows} LIMIT 0` };
  });
  return {
    prepare: sql`SELECT 1`,
    inputs,
    unmatched: sql`SELECT * FROM (${wanted}) LIMIT 0`,
    inexact: [unprintable ?? ''],
  };
}

class Tracer {
  private readonly steps: Sql[] = [];
  private readonly found = new Map<string, Sql[]>();
  private readonly inexact = new Set<string>();
  private readonly flowing: Set<number>;
  private lastNumber = 0;

  constructor(
    private readonly query: KnownQuery,
    private readonly options: TraceOptions,
  ) {
    this.flowing = flowingColumns(query);
  }

  trace(wanted: Sql): Trace {
    const { root, names } = this.query;
    const { rows, threads } = this.visit(root);
    const same = all(
      columnsOf(root).map((column, place) => isSame(column, ident('w', names[place] ?? ''))),
    );
    const output = this.hold(sql`SELECT * FROM ${rows}`);
    const chosen = this.hold(sql`SELECT * FROM ${output} SEMI JOIN (${wanted}) w ON ${same}`);
    pullAll(threads, chosen, false);

    const result = ident(`${this.options.name} result`);
    const missing = sql`SELECT NULL, NULL, NULL, w FROM (${wanted}) w ANTI JOIN ${chosen} ON ${same}`;
    const parts = [
      sql`SELECT NULL::VARCHAR AS input, NULL::BIGINT AS number, true AS is_lookup, w AS missing FROM (${wanted}) w WHERE false`,
      missing,
    ];
    for (const [table, pulls] of this.found)
      parts.push(...pulls.map((pull) => sql`SELECT ${table}, *, NULL FROM (${pull})`));
    const copies = [...this.found.keys()].map(
      (table) =>
        sql`CREATE OR REPLACE TABLE ${this.copyOf(table)} AS SELECT row_number() OVER () AS ${ROW}, * FROM ${tableIdent(table)}`,
    );
    const rowsOf = (table: string, isLookup: boolean): Sql => sql`
      SELECT * EXCLUDE (${ROW}) FROM ${this.copyOf(table)} WHERE ${ROW} IN (
        SELECT number FROM ${result} WHERE input = ${table} GROUP BY number HAVING bool_and(is_lookup) = ${isLookup})`;
    return {
      prepare: join(
        [
          ...copies,
          sql`CREATE OR REPLACE TABLE ${result} AS WITH ${this.steps} ${join(parts, sql` UNION ALL `)}`,
        ],
        sql`;`,
      ),
      inputs: [...this.found.keys()].map((table) => ({
        table,
        rows: rowsOf(table, false),
        lookups: rowsOf(table, true),
      })),
      unmatched: sql`SELECT missing.* FROM ${result} WHERE input IS NULL`,
      inexact: [...this.inexact],
    };
  }

  private visit(operator: Operator): Traced {
    if (operator.kind === 'scan') return this.scan(operator);
    if (operator.kind === 'aggregate') return this.aggregate(operator);
    if (operator.kind === 'window') return this.window(operator);
    if (operator.kind === 'join') return this.join(operator);
    const inputs = inputsOf(operator).map((input) => this.visit(input));
    const threads = inputs.flatMap((input) => input.threads);
    const select = printOperator(
      operator,
      inputs.map(({ rows }) => rows),
      threads.map(({ column }) => column),
    );
    return { rows: sql`(${select})`, threads };
  }

  private scan(scan: Scan): Traced {
    const column = byId(this.newNumber());
    const pulls = this.found.get(scan.table) ?? [];
    this.found.set(scan.table, pulls);
    return {
      rows: sql`(${printOperator(scan, [this.copyOf(scan.table)], [sql`${ROW} AS ${column}`])})`,
      threads: [
        {
          column,
          pull: (numbers, isLookup) => pulls.push(sql`SELECT *, ${isLookup} FROM (${numbers})`),
        },
      ],
    };
  }

  private aggregate(aggregate: Aggregate): Traced {
    const { rows, threads } = this.visit(aggregate.input);
    const lists = threads.map(({ column }) => sql`list(${column}) AS ${column}`);
    const { held, column } = this.numbered(sql`(${printOperator(aggregate, [rows], lists)})`);
    const pull: Thread['pull'] = (numbers, isLookup) => {
      const groups = this.hold(rowsNumbered(held, column, numbers));
      for (const thread of threads)
        thread.pull(sql`SELECT unnest(${thread.column}) FROM ${groups}`, isLookup);
    };
    return {
      rows: sql`(SELECT ${[...columnsOf(aggregate).map(byId), column]} FROM ${held})`,
      threads: [{ column, pull }],
    };
  }

  private window(window: Window): Traced {
    const input = this.visit(window.input);
    const valued = window.windows.filter(
      ({ column, value }) => value.family !== 'ranking' && this.flowing.has(column.id),
    );
    if (!valued.length) return { ...input, rows: sql`(${printOperator(window, [input.rows])})` };
    const { held, column, number } = this.numbered(input.rows);
    const traces = valued.map((definition) => traceWindow(definition, number));
    const rows = this.hold(
      printOperator(
        window,
        [held],
        traces.flatMap(({ columns }) => columns),
      ),
    );
    for (const { inexact } of traces) if (inexact) this.inexact.add(inexact);
    const pull: Thread['pull'] = (numbers, isLookup) => {
      const own = rowsNumbered(rows, column, numbers);
      const counting = [own, ...traces.map(({ members }) => members(rows, own))];
      pullAll(input.threads, this.hold(join(counting, sql` UNION ALL `)), isLookup);
    };
    return {
      rows: sql`(SELECT ${[...columnsOf(window).map(byId), column]} FROM ${rows})`,
      threads: [{ column, pull }],
    };
  }

  private join(operator: Join): Traced {
    const { type, correlation, conditions } = operator;
    const isTest = type === 'semi' || type === 'mark';
    const left = this.visit(operator.left);
    const outer =
      isTest || correlation
        ? this.numbered(left.rows, correlation ? outerRows(correlation) : undefined)
        : undefined;
    const right = this.visit(operator.right);
    const rightRows = isTest ? this.hold(sql`SELECT * FROM ${right.rows}`) : right.rows;
    const rows = sql`(${printOperator(operator, [outer?.held ?? left.rows, rightRows])})`;
    if (type === 'anti') return { rows, threads: left.threads };
    if (isTest && outer) {
      const pull: Thread['pull'] = (numbers) => {
        const tested = rowsNumbered(outer.held, outer.column, numbers);
        const matches = sql`SELECT * FROM ${rightRows} SEMI JOIN (${tested}) ON ${all(printAll(conditions))}`;
        pullAll(right.threads, this.hold(matches), true);
      };
      return { rows, threads: [...left.threads, { column: outer.column, pull }] };
    }
    const side = lookupSide(operator, this.flowing, this.options.isLookup);
    const labelled = ({ threads }: Traced, isLookup: boolean): Thread[] =>
      threads.map(({ column, pull }) => ({
        column,
        pull: (numbers, already) => pull(numbers, already || isLookup),
      }));
    return {
      rows,
      threads: [...labelled(left, side === 'left'), ...labelled(right, side === 'right')],
    };
  }

  private copyOf(table: string): Sql {
    return ident(`${this.options.name} ${table}`);
  }

  /** Its id is negative, so that it is none of the query's own. */
  private newNumber(): ColumnNode {
    return { kind: 'column', id: --this.lastNumber, name: '', type: 'BIGINT', isCollated: false };
  }

  private numbered(rows: Sql, name?: Sql): { held: Sql; column: Sql; number: ColumnNode } {
    const number = this.newNumber();
    const held = this.hold(
      sql`SELECT *, row_number() OVER () AS ${byId(number)} FROM ${rows}`,
      name,
    );
    return { held, column: byId(number), number };
  }

  private hold(select: Sql, name = ident(`#step${this.steps.length}`)): Sql {
    this.steps.push(sql`${name} AS MATERIALIZED (${select})`);
    return name;
  }
}

function pullAll(threads: readonly Thread[], rows: Sql, isLookup: boolean): void {
  for (const { column, pull } of threads) pull(sql`SELECT ${column} FROM ${rows}`, isLookup);
}

function rowsNumbered(rows: Sql, column: Sql, numbers: Sql): Sql {
  return sql`SELECT * FROM ${rows} WHERE ${column} IN (${numbers})`;
}

/** The last digits of a sum of floats change with the order of its rows. */
function isSame(column: ColumnNode, wanted: Sql): Sql {
  const same = sql`${byId(column)} IS NOT DISTINCT FROM ${wanted}`;
  if (!isFloat(column.type)) return sql`(${same})`;
  return sql`(${same} OR (isfinite(${wanted}) AND abs(${byId(column)} - ${wanted}) <= 1e-12 * abs(${wanted})))`;
}
