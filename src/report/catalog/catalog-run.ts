import type { CheckReport, FileReport, RunRecord } from '../../lake/run-record.ts';
import type { CatalogRun, FailedCheck } from '../report-content.ts';

const MAX_FILES_OF_A_RUN = 100;
const MAX_FILES_OF_A_CHECK = 20;

export function catalogRun({
  files,
  checks,
  message,
  fetches,
  warnings,
  ...run
}: RunRecord): CatalogRun {
  const urgency = ({ outcome, accounting }: FileReport): number =>
    outcome === 'rejected' ? 2 : accounting?.quarantined ? 1 : 0;
  const failed = failedChecksAmong(checks);
  return {
    ...run,
    problems: [
      ...(message ? [message] : []),
      ...fetches.flatMap(({ source, error }) => (error ? `${source}: ${error}` : [])),
      ...warnings,
    ],
    files: {
      items: files
        .toReversed()
        .sort((a, b) => urgency(b) - urgency(a))
        .slice(0, MAX_FILES_OF_A_RUN),
      total: files.length,
    },
    passedChecks: checks.length - failed.length,
    failedChecks: failed,
  };
}

export function failedChecksAmong(checks: readonly CheckReport[]): FailedCheck[] {
  return checks
    .filter(({ status }) => status !== 'passed')
    .map(({ files = [], ...check }) => ({
      ...check,
      files: { items: files.slice(0, MAX_FILES_OF_A_CHECK), total: files.length },
    }));
}
