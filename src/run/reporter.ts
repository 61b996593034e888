import type { Workspace } from '../lake/workspace.ts';
import type { EarlyDashboards } from '../report/build-report.ts';
import type { Published } from '../report/release-tables.ts';

/** Writes a run's report. Its code is loaded only for a run that has something to report. */
export class Reporter {
  private early?: EarlyDashboards;

  constructor(private readonly workspace: Workspace) {}

  /** Has DuckDB work out the dashboards while the run waits on storage. If that fails, `write` tries again. */
  begin(published: Published): void {
    const built = import('../report/build-dashboards.ts')
      .then(({ buildDashboards }) => buildDashboards(this.workspace, published))
      .catch(() => undefined);
    this.early = { release: published.release.number, built };
  }

  /** Gives a warning for each widget that could not be drawn. */
  async write(): Promise<string[]> {
    const { writeReport } = await import('../report/write-report.ts');
    return writeReport(this.workspace, this.early);
  }

  /** Returns once nothing that was begun is still at work. */
  async idle(): Promise<void> {
    await this.early?.built;
  }
}
