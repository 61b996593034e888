import { join } from 'node:path';
import pLimit, { type LimitFunction } from 'p-limit';
import type { Session } from '../duckdb/session.ts';
import type { Sql } from '../duckdb/sql.ts';
import { CrisolError } from '../errors.ts';
import { fingerprint } from '../fingerprint.ts';
import type { Workspace } from '../lake/workspace.ts';
import { inScope, type Scope } from '../query/scope.ts';
import type { DataSetPlan } from './data-set-plan.ts';
import { writeDataSet } from './write-data-set.ts';

type Span = readonly [number, number];

/**
 * Runs the queries behind dashboards, each once. A scope names data files, which never change, so an answer that was
 * worked out early serves a later report only if that has the same rows. One that DuckDB failed is run again.
 */
export class DashboardQueries {
  constructor(
    private readonly workspace: Workspace,
    private readonly spans = new Map<string, Promise<Span>>(),
    private readonly dataSets = new Map<string, Promise<Buffer>>(),
    // A second query keeps the cores busy where the first has work for only one.
    private readonly inTurn: LimitFunction = pLimit(Math.min(workspace.threads, 2)),
  ) {}

  /** The same answers, with another DuckDB for the queries that have none yet. */
  on(workspace: Workspace): DashboardQueries {
    return new DashboardQueries(workspace, this.spans, this.dataSets, this.inTurn);
  }

  /** `query` gives one row with `low` and `high`. */
  span(scope: Scope, query: Sql): Promise<Span> {
    return this.once(this.spans, scope, query, async (session) => {
      const { low, high } = await session.row<{ low: number | null; high: number | null }>(query);
      return [low ?? 0, high ?? 0];
    });
  }

  dataSet(scope: Scope, plan: DataSetPlan): Promise<Buffer> {
    return this.once(this.dataSets, scope, plan.query(0), (session) =>
      this.workspace.withScratch((folder) => writeDataSet(session, plan, join(folder, 'data-set.parquet'))),
    );
  }

  private once<T>(
    answers: Map<string, Promise<T>>,
    scope: Scope,
    query: Sql,
    work: (session: Session) => Promise<T>,
  ): Promise<T> {
    const identity = fingerprint([scope, query.text]);
    const run = (): Promise<T> => this.inTurn(() => inScope(this.workspace, scope, work));
    const again = (error: unknown): Promise<T> => (error instanceof CrisolError ? Promise.reject(error) : run());
    const answer = answers.get(identity)?.catch(again) ?? run();
    answers.set(identity, answer);
    return answer;
  }
}
