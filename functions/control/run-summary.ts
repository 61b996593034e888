import type { RunRecord } from '../../src/lake/run-record.ts';

/**
 * What may be said of a run outside the lake: its status, and the names of checks, files and
 * sources. No message of the record is used, since any of them can quote a cell.
 */
export function publicSummary(record: RunRecord, lakeUrl: string): string[] {
  const { runId, status, checks, files, fetches } = record;
  const paths = new Set(files.map(({ path }) => path));
  const failed = checks
    .filter((check) => check.status === 'failed')
    .map((check) => {
      // A check's files are the values of a `_file` column, which SQL can fill with anything.
      const known = check.files?.filter((path) => paths.has(path)) ?? [];
      return `Check ${check.name} failed${known.length ? ` (files: ${known.join(', ')})` : ''}.`;
    });
  return [
    `Run ${runId}: ${status}. For the full messages: crisol history ${runId} --lake ${lakeUrl}`,
    ...failed,
    ...files.filter(({ outcome }) => outcome === 'rejected').map(({ path }) => `Rejected ${path}.`),
    ...fetches.filter(({ error }) => error).map(({ source }) => `Could not fetch ${source}.`),
  ];
}
