import type { Draft } from '../lake/draft.ts';
import { rowsIn } from '../lake/manifest.ts';
import type { Workspace } from '../lake/workspace.ts';
import { type Reads, tableNamed } from '../pipeline/compiled.ts';
import { readsOf } from '../query/release-scope.ts';
import { type Bindings, type Scope, scopeOf } from '../query/scope.ts';
import { buildDashboards } from './build-dashboards.ts';
import { DashboardQueries } from './dashboard-queries.ts';
import { type Published, publishedScope } from './release-tables.ts';

/** A query of more rows could take the memory that a task needs. */
const MOST_ROWS = 1_000_000;

/**
 * Works out dashboards before the report is due, on the cores that a run leaves idle between its tasks and while it
 * waits on storage. It decides nothing: the report asks `queries` for all that it needs.
 */
export class DashboardsAhead {
  readonly queries: DashboardQueries;
  private readonly begun = new Set<string>();
  private working: Promise<unknown> = Promise.resolve();

  constructor(private readonly workspace: Workspace) {
    this.queries = new DashboardQueries(workspace);
  }

  /** Begins the widgets over small tables that the run has finished. */
  fromDraft(draft: Draft, bindings: Bindings): void {
    const { pipeline } = bindings;
    const dashboards = Object.entries(pipeline.dashboards);
    for (const table of dashboards.flatMap(([, { data, widgets }]) => widgets.map((widget) => widget.data ?? data))) {
      const reads = readsOf([tableNamed(pipeline, table)]);
      if (this.begun.has(table) || !isNewAndSmall(draft, reads)) continue;
      this.begun.add(table);
      const narrowed = dashboards.map(([title, dashboard]) => {
        const widgets = dashboard.widgets.filter((widget) => (widget.data ?? dashboard.data) === table);
        return [title, { ...dashboard, widgets }];
      });
      const ofTable = { ...pipeline, dashboards: Object.fromEntries(narrowed) };
      const scope = (): Promise<Scope> =>
        scopeOf(reads, bindings, (name) => draft.manifest(draft.tables[name]?.manifest ?? ''));
      // Beside other tasks, a query that shares DuckDB's workers takes twice the processor time of one on its own thread.
      this.add(() =>
        this.workspace.withoutWorkers((own) => buildDashboards(this.queries.on(own), ofTable, scope), { small: true }),
      );
    }
  }

  /** Begins the rest, for a release that is about to be committed. */
  fromRelease(published: Published): void {
    const { lake } = this.workspace;
    this.add(() =>
      buildDashboards(this.queries, published.pipeline, (table) => publishedScope(lake, published, table)),
    );
  }

  /** Returns once nothing that was begun is still at work. */
  async idle(): Promise<void> {
    await this.working;
  }

  private add(work: () => Promise<unknown>): void {
    this.working = Promise.allSettled([this.working, work()]);
  }
}

/** A run gives a table new rows only once, so one that has them is finished. */
function isNewAndSmall({ base, tables }: Draft, reads: Reads): boolean {
  const names = Object.keys(reads.tables);
  return (
    names.every((name) => tables[name] && tables[name].version !== base?.tables[name]?.version) &&
    rowsIn(names.flatMap((name) => tables[name] ?? [])) <= MOST_ROWS
  );
}
