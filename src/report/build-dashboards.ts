import pLimit from 'p-limit';
import { type CompiledPipeline, tableNamed } from '../pipeline/compiled.ts';
import type { Scope } from '../query/scope.ts';
import type { DashboardQueries } from './dashboard-queries.ts';
import type { DashboardView } from './dashboard-view.ts';
import { planDashboards } from './plan-dashboards.ts';
import { asProblem } from './release-tables.ts';

/** Parquet, or why there is none. */
export type DataSetOutcome = { bytes: Buffer } | { problem: string };

export interface BuiltDashboards {
  views: DashboardView[];
  dataSets: DataSetOutcome[];
}

/** A data set that cannot be made costs only the widgets that read it. `scopeOf` gives the way to a table or view. */
export async function buildDashboards(
  queries: DashboardQueries,
  pipeline: CompiledPipeline,
  scopeOf: (table: string) => Promise<Scope>,
): Promise<BuiltDashboards> {
  const { views, dataSets: plans } = await planDashboards(pipeline.dashboards, {
    columnsOf: (table) => tableNamed(pipeline, table).columns,
    spanOf: async (table, query) => {
      // Whatever stops this query stops the histogram's data set too, and is reported there.
      const span = await scopeOf(table)
        .then((scope) => queries.span(scope, query))
        .catch(asProblem);
      return 'problem' in span ? [0, 0] : span;
    },
  });
  // Each table's take turns, so that one with many does not keep the others waiting.
  const turns = new Map(plans.map(({ table }) => [table, pLimit(1)]));
  const dataSets = plans.map(async (plan) => {
    const inTurn = turns.get(plan.table) ?? pLimit(1);
    return inTurn(async () => ({ bytes: await queries.dataSet(await scopeOf(plan.table), plan) })).catch(asProblem);
  });
  // None may be left at work in a database that the caller goes on to close.
  await Promise.allSettled(dataSets);
  return { views, dataSets: await Promise.all(dataSets) };
}
