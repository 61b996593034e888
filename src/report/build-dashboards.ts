import { join } from 'node:path';
import pLimit from 'p-limit';
import { groupBy } from '../lake/source-files.ts';
import type { Workspace } from '../lake/workspace.ts';
import { tableNamed } from '../pipeline/compiled.ts';
import type { DashboardView } from './dashboard-view.ts';
import type { DataSetPlan } from './data-set-plan.ts';
import { planDashboards } from './plan-dashboards.ts';
import { asProblem, type Published, withTable } from './release-tables.ts';
import { writeDataSet } from './write-data-set.ts';

/** Parquet, or why there is none. */
export type DataSetOutcome = { bytes: Buffer } | { problem: string };

export interface BuiltDashboards {
  views: DashboardView[];
  dataSets: DataSetOutcome[];
}

/** A data set that cannot be made costs only the widgets that read it. */
export async function buildDashboards(workspace: Workspace, published: Published): Promise<BuiltDashboards> {
  const { views, dataSets: plans } = await planDashboards(published.pipeline.dashboards, {
    columnsOf: (table) => tableNamed(published.pipeline, table).columns,
    spanOf: async (table, query) => {
      type Span = { low?: number | null; high?: number | null };
      // Whatever stops this query stops the histogram's data set too, and is reported there.
      const span = await withTable(workspace, published, table, (session) => session.row<Span>(query)).catch(asProblem);
      return 'problem' in span ? [0, 0] : [span.low ?? 0, span.high ?? 0];
    },
  });

  const outcomes = new Map<DataSetPlan, DataSetOutcome>();
  await workspace.withScratch(async (folder) => {
    // A second table keeps the cores busy between the first one's statements.
    const atOnce = pLimit(Math.min(workspace.threads, 2));
    const tables = [...groupBy(plans, (plan) => plan.table)].map(([table, ofTable]) =>
      atOnce(() =>
        withTable(workspace, published, table, async (session) => {
          for (const plan of ofTable) {
            const written = writeDataSet(session, plan, join(folder, `${plans.indexOf(plan)}.parquet`));
            outcomes.set(plan, await written.then((bytes) => ({ bytes }), asProblem));
          }
        }).catch((error: unknown) => {
          for (const plan of ofTable) outcomes.set(plan, asProblem(error));
        }),
      ),
    );
    // None may be left at work in a folder that is about to go.
    await Promise.allSettled(tables);
    await Promise.all(tables);
  });
  return { views, dataSets: plans.flatMap((plan) => outcomes.get(plan) ?? []) };
}
