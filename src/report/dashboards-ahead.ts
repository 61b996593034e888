import type { Draft } from '../lake/draft.ts';
import { rowsIn } from '../lake/manifest.ts';
import type { Workspace } from '../lake/workspace.ts';
import { type CompiledPipeline, type Reads, tableNamed } from '../pipeline/compiled.ts';
import { readsOf } from '../query/release-scope.ts';
import { type Bindings, type Scope, scopeOf } from '../query/scope.ts';
import { builtInput } from '../transform/plan-table.ts';
import { buildDashboards } from './build-dashboards.ts';
import { DashboardQueries } from './dashboard-queries.ts';
import { type Published, publishedScope } from './release-tables.ts';

/** With more, one thread would be slow, and a query could take the memory that a check needs. */
const MOST_ROWS = 1_000_000;

/**
 * Works out dashboards before the report is due, on the core that checking and publishing leave idle. It decides
 * nothing: the report asks `queries` for all that it needs.
 */
export class DashboardsAhead {
  readonly queries: DashboardQueries;
  private working: Promise<unknown> = Promise.resolve();

  constructor(private readonly workspace: Workspace) {
    this.queries = new DashboardQueries(workspace);
  }

  /** For a run that has built its tables and is yet to check them. Large tables wait for the verdict. */
  fromDraft(built: Bindings & { draft: Draft }): void {
    const { pipeline, draft } = built;
    const readsOfTable = (table: string): Reads => readsOf([tableNamed(pipeline, table)]);
    const isSmall = (table: string): boolean =>
      rowsIn(Object.keys(readsOfTable(table).tables).flatMap((name) => draft.tables[name] ?? [])) <= MOST_ROWS;
    const tables = tablesShown(pipeline);
    if (!tables.length || !tables.every(isSmall)) return;
    const scopeOfTable = (table: string): Promise<Scope> =>
      scopeOf(readsOfTable(table), built, (input) => builtInput(built, table, input));
    // Beside other work, a query that shares DuckDB's workers takes twice the processor time of one on its own thread.
    const build = (own: Workspace): Promise<unknown> => buildDashboards(this.queries.on(own), pipeline, scopeOfTable);
    this.add(this.workspace.withoutWorkers(build, { small: true }));
  }

  /** For a release that is about to be committed. */
  fromRelease(published: Published): void {
    const { lake } = this.workspace;
    const build = (): Promise<unknown> =>
      buildDashboards(this.queries, published.pipeline, (table) => publishedScope(lake, published, table));
    this.add(this.working.then(build));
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
  return Object.values(dashboards).flatMap(({ data, widgets }) => widgets.map((widget) => widget.data ?? data));
}
