import { groupBy, type LedgerFile } from '../../lake/ledger/ledger-files.ts';
import type { FileReport } from '../../lake/run-record.ts';

/** Gives a function that says what an accepted file did, among these files of its source. */
export function arrivalReporter(files: readonly LedgerFile[]): (file: LedgerFile) => FileReport {
  const byCause = groupBy(files, ({ because }) => because);
  const byPath = groupBy(files, ({ path }) => path);
  return (file) => arrivalReport(file, byCause.get(file) ?? [], byPath.get(file.path) ?? []);
}

function arrivalReport(
  file: LedgerFile,
  displaced: readonly LedgerFile[],
  ofItsName: readonly LedgerFile[],
): FileReport {
  const { path, source, state, because } = file;
  if (state === 'duplicate')
    return {
      path,
      source,
      outcome: 'duplicate',
      detail: `it has the same bytes as ${because?.path}`,
    };
  if (state !== 'in force')
    return { path, source, outcome: 'superseded', detail: `${because?.path} is a later snapshot` };
  const former = displaced.findLast((other) => other.state !== 'duplicate' && other.at !== file.at);
  if (former)
    return {
      path,
      source,
      outcome: 'replaced',
      detail: `it replaces the rows of ${former.path === path ? 'the earlier file of this name' : former.path}`,
    };
  const namesake = ofItsName.some((other) => other !== file && other.state === 'in force');
  return namesake
    ? {
        path,
        source,
        outcome: 'added',
        detail: 'it adds to the rows of the earlier file of this name',
      }
    : { path, source, outcome: 'loaded' };
}

const WHY_REMOVED: Partial<Record<LedgerFile['state'], string>> = {
  withdrawn: 'it was withdrawn',
  purged: 'it was purged',
  unmatched: 'its name no longer matches a source',
};

/** The archived files whose rows came into a source's bronze table, or left it with no new file in their place. */
export function movementReports(
  source: string,
  archived: readonly LedgerFile[],
  before: ReadonlySet<number>,
): FileReport[] {
  return archived.flatMap(({ seq, path, state, source: owner }): FileReport[] => {
    if (!before.has(seq)) {
      const detail = 'its rows are now in force';
      return owner === source && state === 'in force'
        ? [{ path, source, outcome: 'returned', detail }]
        : [];
    }
    const detail =
      owner === source || owner === null
        ? WHY_REMOVED[state]
        : `it now belongs to the source ${owner}`;
    return detail ? [{ path, source, outcome: 'removed', detail }] : [];
  });
}
