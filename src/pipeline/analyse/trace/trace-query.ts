/**
 * From some rows of a query's output to the rows of its inputs that count in them.
 *
 * The query is printed again with a number on every input row, which travels with the row through
 * filters, projections and joins. So a row that is filtered out or out-ranked is simply not among
 * the numbers that arrive. Where rows merge, as in a group, the step's input and result are held,
 * and each result gets a number of its own. The wanted rows' numbers are then followed back, step
 * by step. Each step is worked out once, so both directions see the same choice among ties.
 *
 * A row counts if it is one of those joined or grouped to make an output row, or if a window
 * function took its value. Rows that only let another in, as in EXISTS, are lookups. Rows that
 * only give another its rank, or keep it out, do not count.
 */
import { all, ident, idents, join, type Sql, sql } from '../../../duckdb/sql.ts';
import { aggregatedColumns, flowingColumns } from '../lineage.ts';
import { printAll } from '../print/print-call.ts';
import { byId, printExpression } from '../print/print-expression.ts';
import { outerRows, printOperator } from '../print/print-query.ts';
import { columnsOf, inputsOf } from '../tree/operators.ts';
import type {
  Aggregate,
  ColumnNode,
  Join,
  KnownQuery,
  Operator,
  Scan,
  Window,
} from '../tree/query.ts';
import type { LookupSides } from './lookup-side.ts';
import { traceWindow } from './trace-window.ts';

export interface Trace {
  /** To be run first, once. It makes tables in the session, which the next trace replaces. */
  prepare: Sql;
  /**
   * For each input, SELECTs of its rows, whole. A row that counts is not also among the lookups.
   */
  inputs: { table: string; rows: Sql; lookups: Sql }[];
  /**
   * Selects one row of two flags. `isMissing`: the query did not give some wanted row again, as
   * when it chose otherwise among ties. `isAmbiguous`: it gave others that look the same.
   */
  outcome: Sql;
  /** The window functions for which rows that only may count are given too. */
  inexact: string[];
}

export interface TraceOptions {
  lookups: LookupSides;
  /** Selects an input's rows, or at least those that the wanted rows depend on. */
  rowsOf(table: string): Sql;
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
const FOUND = ident('#found');

/** `wanted` selects rows of the output, by its columns' names. The query must be printable. */
export function traceQuery(query: KnownQuery, wanted: Sql, options: TraceOptions): Trace {
  return new Tracer(query, options).trace(wanted);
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
    const output = this.visit(this.query.root);
    const { chosen, missing } = this.match(output, wanted);
    this.pullFrom(output.threads, sql`SELECT * FROM ${chosen}`, false);

    const parts = [
      sql`SELECT NULL::VARCHAR AS input, NULL::BIGINT AS number, true AS is_lookup,
        EXISTS (${missing}) AS "isMissing",
        (SELECT count(*) FROM ${chosen}) > (SELECT count(*) FROM (${wanted})) AS "isAmbiguous"`,
      ...[...this.found].flatMap(([table, pulls]) =>
        pulls.map((pull) => sql`SELECT ${table}, *, NULL, NULL FROM (${pull})`),
      ),
    ];
    const tables = [...this.found.keys()];
    const copies = tables.map(
      (table) => sql`CREATE OR REPLACE TABLE ${copyOf(table)} AS
        SELECT row_number() OVER () AS ${ROW}, * FROM (${this.options.rowsOf(table)})`,
    );
    const finding = sql`
      CREATE OR REPLACE TABLE ${FOUND} AS WITH ${this.steps} ${join(parts, sql` UNION ALL `)}`;
    const foundIn = (table: string, isLookup: boolean): Sql => sql`
      SELECT * EXCLUDE (${ROW}) FROM ${copyOf(table)} WHERE ${ROW} IN (
        SELECT number FROM ${FOUND} WHERE input = ${table}
        GROUP BY number HAVING bool_and(is_lookup) = ${isLookup})`;
    return {
      prepare: join([...copies, finding], sql`;`),
      inputs: tables.map((table) => ({
        table,
        rows: foundIn(table, false),
        lookups: foundIn(table, true),
      })),
      outcome: sql`SELECT "isMissing", "isAmbiguous" FROM ${FOUND} WHERE input IS NULL`,
      inexact: [...this.inexact],
    };
  }

  /**
   * Finds the wanted rows in the output by a hash of their values, which keeps the joins narrow. A
   * collision gives a row too many, and so shows as an ambiguity.
   *
   * The same rows can add up to another value the second time, as in a sum of floats or
   * `any_value`. So a row that is not found is looked for again without the columns that aggregates
   * give.
   */
  private match({ rows, threads }: Traced, wanted: Sql): { chosen: Sql; missing: Sql } {
    const { root, names } = this.query;
    const aggregated = aggregatedColumns(this.query);
    const isPlain = columnsOf(root).map(({ id }) => !aggregated.has(id));
    const hashes = (values: readonly Sql[]): Sql[] => [
      sql`hash(${values}) AS whole`,
      sql`hash(${[0, ...values.filter((_, place) => isPlain[place])]}) AS plain`,
    ];
    const carried = [...hashes(columnsOf(root).map(byId)), ...threads.map(({ column }) => column)];
    const output = this.hold(sql`SELECT ${carried} FROM ${rows}`);
    const sought = this.hold(sql`SELECT ${hashes(idents(names))} FROM (${wanted})`);
    const rest = this.hold(sql`SELECT * FROM ${sought} ANTI JOIN ${output} USING (whole)`);
    const alike = this.hold(sql`
      SELECT * FROM ${output} SEMI JOIN ${rest} USING (plain) ANTI JOIN ${sought} USING (whole)`);
    return {
      chosen: this.hold(sql`
        SELECT * FROM ${output} SEMI JOIN ${sought} USING (whole)
        UNION ALL SELECT * FROM ${alike}`),
      missing: sql`SELECT * FROM ${rest} ANTI JOIN ${alike} USING (plain)`,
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
      rows: sql`(${printOperator(scan, [copyOf(scan.table)], [sql`${ROW} AS ${column}`])})`,
      threads: [
        {
          column,
          pull: (numbers, isLookup) => pulls.push(sql`SELECT *, ${isLookup} FROM (${numbers})`),
        },
      ],
    };
  }

  /** A group's rows are found by a join, which can spill to disk, as a list of them could not. */
  private aggregate(aggregate: Aggregate): Traced {
    const { groups, sets } = aggregate;
    const input = this.visit(aggregate.input);
    const members = this.hold(sql`SELECT * FROM ${input.rows}`);
    // GROUPING tells a group whose value is null from one that a subtotal has blanked.
    const names = groups.map(({ column }) => byId(column));
    const blanks = sets.length > 1 ? names.map((name) => sql`GROUPING(${name})`) : [];
    const extra = [sql`[${blanks}]::INTEGER[] AS "#blanks"`];
    const { held, column } = this.numbered(sql`(${printOperator(aggregate, [members], extra)})`);
    const pull: Thread['pull'] = (numbers, isLookup) => {
      const wanted = this.hold(rowsNumbered(held, column, numbers));
      const inSets = sets.map((set) => {
        const blanked = blanks.map((_, place) => Number(!set.includes(place)));
        const same = groups
          .filter((_, place) => set.includes(place))
          .map(
            (group) =>
              sql`(${printExpression(group.value)}) IS NOT DISTINCT FROM ${byId(group.column)}`,
          );
        const ofSet = sql`SELECT * FROM ${wanted} WHERE "#blanks" = [${blanked}]::INTEGER[]`;
        return same.length
          ? sql`SELECT * FROM ${members} SEMI JOIN (${ofSet}) ON ${all(same)}`
          : sql`SELECT * FROM ${members} WHERE EXISTS (${ofSet})`;
      });
      this.pullFrom(input.threads, join(inSets, sql` UNION ALL `), isLookup);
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
      this.pullFrom(input.threads, join(counting, sql` UNION ALL `), isLookup);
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
        const matches = sql`
          SELECT * FROM ${rightRows} SEMI JOIN (${tested}) ON ${all(printAll(conditions))}`;
        this.pullFrom(right.threads, matches, true);
      };
      return { rows, threads: [...left.threads, { column: outer.column, pull }] };
    }
    const side = this.options.lookups.get(operator);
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

  /** Follows back the numbers that these rows carry. */
  private pullFrom(threads: readonly Thread[], rows: Sql, isLookup: boolean): void {
    if (!threads.length) return;
    const held = this.hold(sql`SELECT ${threads.map(({ column }) => column)} FROM (${rows})`);
    for (const { column, pull } of threads) pull(sql`SELECT ${column} FROM ${held}`, isLookup);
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

function copyOf(table: string): Sql {
  return ident(`#copy of ${table}`);
}

function rowsNumbered(rows: Sql, column: Sql, numbers: Sql): Sql {
  return sql`SELECT * FROM ${rows} WHERE ${column} IN (${numbers})`;
}
