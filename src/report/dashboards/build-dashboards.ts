import { join } from 'node:path';
import pLimit from 'p-limit';
import type { Session } from '../../duckdb/session.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { tableNamed } from '../../pipeline/compiled.ts';
import { inScope } from '../../query/scope.ts';
import { asProblem, type Published, publishedScope } from '../release-tables.ts';
import type { DashboardView } from './dashboard-view.ts';
import { planDashboards } from './plan-dashboards.ts';
import { writeDataSet } from './write-data-set.ts';

/** Parquet, or why there is none. */
export type DataSetOutcome = { bytes: Buffer } | { problem: string };

export interface BuiltDashboards {
  views: DashboardView[];
  dataSets: DataSetOutcome[];
}

/**
 * The engine's half of the dashboards: it plans the widgets of a release, and has DuckDB write the
 * data sets that they read. A data set that cannot be made costs only its own widgets.
 */
export async function buildDashboards(
  workspace: Workspace,
  published: Published,
): Promise<BuiltDashboards> {
  const { pipeline } = published;
  const reading = async <T>(table: string, work: (session: Session) => Promise<T>): Promise<T> =>
    inScope(workspace, await publishedScope(workspace.lake, published, table), work);

  const { views, dataSets: plans } = await planDashboards(pipeline.dashboards, {
    columnsOf: (table) => tableNamed(pipeline, table).columns,
    spanOf: async (table, query) => {
      // Whatever stops this query stops the widget's data set too, and is reported there.
      const span = await reading(table, (session) =>
        session.row<{ low: number | null; high: number | null }>(query),
      ).catch(asProblem);
      return 'problem' in span ? [0, 0] : [span.low ?? 0, span.high ?? 0];
    },
  });
  // A second query keeps the cores busy where the first has work for only one.
  const inTurn = pLimit(Math.min(workspace.threads, 2));
  const dataSets = plans.map((plan) => {
    const write = (session: Session): Promise<Buffer> =>
      workspace.withScratch((folder) =>
        writeDataSet(session, plan, join(folder, 'data-set.parquet')),
      );
    return inTurn(() => reading(plan.table, write)).then((bytes) => ({ bytes }), asProblem);
  });
  // None may be left at work in a database that the caller goes on to close.
  await Promise.allSettled(dataSets);
  return { views, dataSets: await Promise.all(dataSets) };
}
