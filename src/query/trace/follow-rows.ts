/**
 * Follows some rows back to bronze, a table at a time. Nothing is recorded when a table is built.
 * Instead its SQL is run again on its stored inputs, in a form that tells which of their rows count
 * in the wanted ones (see `traceQuery`). Those are then the wanted rows of the inputs. A table's
 * turn comes after that of all its readers, so it is run once however many they are.
 *
 * The rows stay in tables of the session, which DuckDB spills to disk.
 */
import { type Session, SqlError } from '../../duckdb/session.ts';
import { ident, type Sql, sql } from '../../duckdb/sql.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { columnLineage } from '../../pipeline/analyse/lineage.ts';
import { readQuery } from '../../pipeline/analyse/plan/read-query.ts';
import { whyUnprintable } from '../../pipeline/analyse/print/print-query.ts';
import { lookupSides } from '../../pipeline/analyse/trace/lookup-side.ts';
import { traceQuery } from '../../pipeline/analyse/trace/trace-query.ts';
import type { Query } from '../../pipeline/analyse/tree/query.ts';
import { enterEmptyScope, selectTables } from '../scope.ts';
import { lookupTest } from './lookups.ts';
import { narrowInputs, type WantedKey, wantedKeys } from './narrow-inputs.ts';
import type { Derivation, TracePlan } from './trace-plan.ts';

/** Some rows of a stored table, or of a SELECT that has a `derivation`, such as a view. */
export interface TraceStart {
  name: string;
  rows: Sql;
  derivation?: Derivation;
  /** Columns whose values are in question. A row that gave one counts, even if it was looked up. */
  columns?: readonly string[];
}

export interface InexactStep {
  table: string;
  reason: string;
}

/** The rows found in a bronze table or its quarantine. One may be there more than once. */
export interface FoundRows {
  table: string;
  source: string;
  rows: Sql;
  isLookup: boolean;
}

export interface Trail {
  found: FoundRows[];
  /** The steps for which rows that only may count were followed too. */
  inexact: InexactStep[];
  /** The tables in which rows were looked up, and not followed. */
  lookupsLeftOut: string[];
}

interface InputRows {
  table: string;
  rows: Sql;
  lookups?: Sql;
}

/** The kinds of error that are about the SQL or a value, and not the machine or a file. */
const REFUSALS = ['Binder', 'Conversion', 'Invalid Input', 'Not implemented', 'Out of Range'];

/** A step that runs out of memory is split into this many parts, and those again. */
const [PARTS, MOST_SPLITS] = [4, 4];

export async function followRows(
  workspace: Workspace,
  session: Session,
  plan: TracePlan,
  start: TraceStart,
  { withLookups = false } = {},
): Promise<Trail> {
  const widths = Object.values(plan.scope.tables).map(({ columns }) => columns.length);
  // A step holds a table's rows several times over.
  await session.makeRoomFor(4 * Math.max(0, ...widths));
  return workspace.session(async (binder) => {
    await enterEmptyScope(binder, plan.scope);
    const stored = await selectTables(workspace.lake, plan.scope);
    return new Follower(stored, session, binder, plan, withLookups).follow(start);
  });
}

class Follower {
  private readonly trail: Trail = { found: [], inexact: [], lookupsLeftOut: [] };
  /** The session's tables that have some wanted rows. */
  private readonly filled = new Set<string>();
  /** By table, the columns whose values flow into those in question. */
  private readonly inQuestion = new Map<string, readonly string[]>();

  constructor(
    private readonly stored: Readonly<Record<string, Sql>>,
    private readonly session: Session,
    /** A session with the same tables, empty. */
    private readonly binder: Session,
    private readonly plan: TracePlan,
    private readonly withLookups: boolean,
  ) {}

  async follow({ name, rows, derivation, columns = [] }: TraceStart): Promise<Trail> {
    this.inQuestion.set(name, columns);
    await this.want(name, rows, false);
    const first = derivation ? [{ name, origin: derivation }] : [];
    for (const { name: table, origin } of [...first, ...this.plan.tables]) {
      for (const isLookup of [false, true]) {
        const holder = holderOf(table, isLookup);
        if (!this.filled.has(holder)) continue;
        const wanted = sql`SELECT * FROM ${ident(holder)}`;
        if (typeof origin === 'string') {
          this.trail.found.push({ table, source: origin, rows: wanted, isLookup });
          continue;
        }
        const query = await readQuery(this.binder, origin.sql, origin.columns);
        const givers = this.followColumns(table, query);
        for await (const input of this.inputRows(table, query, wanted)) {
          // The derivation of a history reads the history too.
          if (input.table !== table) await this.take(input, isLookup, givers.has(input.table));
        }
        await this.session.run(sql`DROP TABLE ${ident(holder)}`);
      }
    }
    return this.trail;
  }

  /** Gives the inputs that the table's columns in question take their values from. */
  private followColumns(table: string, query: Query): Set<string> {
    const origins = columnLineage(query)
      .filter(({ name }) => this.inQuestion.get(table)?.includes(name))
      .flatMap(({ from }) => from);
    for (const { table: input, column } of origins)
      this.inQuestion.set(input, [...(this.inQuestion.get(input) ?? []), column]);
    return new Set(origins.map((origin) => origin.table));
  }

  /** Each must be used before the next is asked for. Too many wanted rows are taken in parts. */
  private async *inputRows(
    table: string,
    query: Query,
    wanted: Sql,
    splits = 0,
  ): AsyncGenerator<InputRows> {
    let keys: WantedKey[] = [];
    try {
      keys = await wantedKeys(this.session, query, wanted);
      yield* await this.traceStep(
        table,
        query,
        wanted,
        narrowInputs(keys, wanted, this.storedRows),
      );
    } catch (error) {
      if (!(error instanceof SqlError) || error.parquetFiles.length) throw error;
      const [finest] = keys;
      if (error.kind === 'Out of Memory' && finest && finest.values > 1 && splits < MOST_SPLITS) {
        const partOf = sql`hash(${finest.by}) // ${PARTS ** splits} % ${PARTS}`;
        for (let part = 0; part < PARTS; part++) {
          const some = sql`SELECT * FROM (${wanted}) WHERE ${partOf} = ${part}`;
          yield* this.inputRows(table, query, some, splits + 1);
        }
      } else if (REFUSALS.includes(error.kind)) {
        // An expression can fail on a row that the build's plan filtered out before it got there.
        this.noteInexact(table, `its SQL could not be run in steps (${error.reason})`);
        yield* allOf(query, this.storedRows);
      } else throw error;
    }
  }

  private async traceStep(
    table: string,
    query: Query,
    wanted: Sql,
    rowsOf: (input: string) => Sql,
  ): Promise<InputRows[]> {
    const { session, plan, storedRows } = this;
    const obstacle = whyUnprintable(query);
    if (query.kind === 'opaque' || obstacle) {
      this.noteInexact(table, `it uses ${obstacle}`);
      return allOf(query, rowsOf);
    }
    const lookups = await lookupSides(query, lookupTest(session, plan.tables, storedRows));
    const trace = traceQuery(query, wanted, { lookups, rowsOf });
    await session.run(trace.prepare);
    const { isMissing, isAmbiguous } = await session.row(trace.outcome);
    if (isMissing) {
      this.noteInexact(table, 'its SQL gave other rows this time, as it can where rows tie');
      return allOf(query, rowsOf);
    }
    if (isAmbiguous) this.noteInexact(table, 'it has other rows that look like those that count');
    for (const call of trace.inexact) this.noteInexact(table, `it uses ${call}`);
    return trace.inputs;
  }

  private noteInexact(table: string, reason: string): void {
    const { inexact } = this.trail;
    if (!inexact.some((step) => step.table === table && step.reason === reason))
      inexact.push({ table, reason });
  }

  private async take(
    { table, rows, lookups }: InputRows,
    isLookup: boolean,
    isInQuestion: boolean,
  ): Promise<void> {
    await this.want(table, rows, isLookup);
    if (!lookups) return;
    if (isInQuestion) return this.want(table, lookups, isLookup);
    if (this.withLookups) return this.want(table, lookups, true);
    const { lookupsLeftOut } = this.trail;
    if (lookupsLeftOut.includes(table)) return;
    if (await this.session.count(sql`SELECT count(*) FROM (${lookups})`))
      lookupsLeftOut.push(table);
  }

  private async want(table: string, rows: Sql, isLookup: boolean): Promise<void> {
    const holder = holderOf(table, isLookup);
    const into = this.filled.has(holder)
      ? sql`INSERT INTO ${ident(holder)}`
      : sql`CREATE OR REPLACE TABLE ${ident(holder)} AS`;
    if (await this.session.count(sql`${into} ${rows}`)) this.filled.add(holder);
  }

  private readonly storedRows = (table: string): Sql => {
    const rows = this.stored[table];
    if (!rows) throw new Error(`${table} is not in the trace's scope.`);
    return rows;
  };
}

function allOf({ reads }: Query, rowsOf: (input: string) => Sql): InputRows[] {
  return [...reads.keys()].map((table) => ({ table, rows: rowsOf(table) }));
}

function holderOf(table: string, isLookup: boolean): string {
  return `#${isLookup ? 'looked up in' : 'wanted of'} ${table}`;
}
