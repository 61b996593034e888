import type { Workspace } from '../lake/workspace.ts';
import type { DashboardsAhead } from '../report/dashboards-ahead.ts';
import type { Published } from '../report/release-tables.ts';
import type { Work } from './plan-run.ts';
import type { Wave } from './step.ts';

/** Writes a run's report. Its code is loaded only for a run that has something to report. */
export class Reporter {
  private ahead?: Promise<DashboardsAhead | undefined>;

  constructor(private readonly workspace: Workspace) {}

  /** Has DuckDB work out what dashboards it can beside the run's next wave. */
  follow(work: Work, stage: Wave['stage']): void {
    const { pipeline, actions } = work;
    if (stage === 'bronze' || !Object.keys(pipeline.dashboards).length) return;
    const unbuilt = pipeline.tables.filter(
      ({ name, kind }) => stage !== 'audit' && kind === 'table' && !actions.has(name),
    );
    this.withAhead((ahead) => ahead.fromDraft(work, unbuilt));
  }

  /** Has it work out any others while the run waits on storage. */
  begin(published: Published): void {
    this.withAhead((ahead) => ahead.fromRelease(published));
  }

  /** Gives a warning for each widget that could not be drawn. */
  async write(): Promise<string[]> {
    const { writeReport } = await import('../report/write-report.ts');
    return writeReport(this.workspace, (await this.ahead)?.queries);
  }

  /** Returns once nothing that was begun is still at work. */
  async idle(): Promise<void> {
    await (await this.ahead)?.idle();
  }

  /** Whatever fails here is left to `write`. */
  private withAhead(use: (ahead: DashboardsAhead) => void): void {
    this.ahead ??= import('../report/dashboards-ahead.ts').then(
      ({ DashboardsAhead }) => new DashboardsAhead(this.workspace),
      () => undefined,
    );
    this.ahead.then((ahead) => ahead && use(ahead)).catch(() => {});
  }
}
