import type { Draft } from '../lake/draft.ts';
import { rowsIn } from '../lake/manifest.ts';
import type { Workspace } from '../lake/workspace.ts';
import { type CompiledPipeline, type CompiledTable, tableNamed } from '../pipeline/compiled.ts';
import { tableOf } from '../pipeline/dashboard.ts';
import { readsOf } from '../query/release-scope.ts';
import { type Bindings, scopeOf } from '../query/scope.ts';
import { builtInput } from '../transform/plan-table.ts';
import { buildDashboards } from './build-dashboards.ts';
import { DashboardQueries } from './dashboard-queries.ts';
import { type Published, publishedScope } from './release-tables.ts';

/** With more, one thread would be slow, and a query could take the memory that a task needs. */
const MOST_ROWS = 1_000_000;

/**
 * Works out dashboards before the report is due, on the core that a run's last steps leave idle. It decides nothing:
 * the report asks `queries` for all that it needs.
 */
export class DashboardsAhead {
  readonly queries: DashboardQueries;
  private readonly begun = new Set<string>();
  private working: Promise<unknown> = Promise.resolve();

  constructor(private readonly workspace: Workspace) {
    this.queries = new DashboardQueries(workspace);
  }

  /** Begins the widgets over each small table that no `unbuilt` one writes or reads. Any sooner, it would slow those. */
  fromDraft(run: Bindings & { draft: Draft }, unbuilt: readonly CompiledTable[]): void {
    const { pipeline, draft } = run;
    const inUse = new Set(unbuilt.flatMap(({ name, recipe }) => [name, ...Object.keys(recipe?.reads.tables ?? {})]));
    for (const table of tablesShown(pipeline)) {
      const reads = readsOf([tableNamed(pipeline, table)]);
      const stored = Object.keys(reads.tables);
      if (this.begun.has(table) || stored.some((name) => inUse.has(name))) continue;
      if (rowsIn(stored.flatMap((name) => draft.tables[name] ?? [])) > MOST_ROWS) continue;
      this.begun.add(table);
      const build = (own: Workspace): Promise<unknown> =>
        buildDashboards(this.queries.on(own), withWidgetsOf(table, pipeline), () =>
          scopeOf(reads, run, (input) => builtInput(run, table, input)),
        );
      // Beside other work, a query that shares DuckDB's workers takes more processor time than one on its own thread.
      this.add(this.workspace.withoutWorkers(build, { small: true }));
    }
  }

  /** Begins the others, for a release that is about to be committed. */
  fromRelease(published: Published): void {
    const { lake } = this.workspace;
    this.add(buildDashboards(this.queries, published.pipeline, (table) => publishedScope(lake, published, table)));
  }

  /** Returns once nothing that was begun is still at work. */
  async idle(): Promise<void> {
    await this.working;
  }

  private add(work: Promise<unknown>): void {
    this.working = Promise.allSettled([this.working, work]);
  }
}

function tablesShown({ dashboards }: CompiledPipeline): string[] {
  return Object.values(dashboards).flatMap((dashboard) =>
    dashboard.widgets.map((widget) => tableOf(dashboard, widget)),
  );
}

function withWidgetsOf(table: string, pipeline: CompiledPipeline): CompiledPipeline {
  const dashboards = Object.entries(pipeline.dashboards).flatMap(([title, dashboard]) => {
    const widgets = dashboard.widgets.filter((widget) => tableOf(dashboard, widget) === table);
    return widgets.length ? [[title, { ...dashboard, widgets }]] : [];
  });
  return { ...pipeline, dashboards: Object.fromEntries(dashboards) };
}
