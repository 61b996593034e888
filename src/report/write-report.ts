import { REPORT_KEY } from '../lake/object-keys.ts';
import type { Workspace } from '../lake/tasks/workspace.ts';
import { DISPOSABLE } from '../storage/object-store.ts';
import { buildReport } from './build-report.ts';

/** Writes `reports/index.html`. Returns a warning for each widget that could not be drawn. */
export async function writeReport(workspace: Workspace): Promise<string[]> {
  const { html, warnings } = await buildReport(workspace);
  await workspace.store.put(REPORT_KEY, html, DISPOSABLE);
  return warnings;
}
