// What a run says of each file. A file that feeds several sources gets one report.
import { groupBy } from '../../group-by.ts';
import type { LedgerFile } from '../../lake/ledger/ledger-files.ts';
import type { FileReport } from '../../lake/run-record.ts';
import type { FileAccounting } from '../../lake/tables/manifest.ts';
import type { BronzeTable } from './bronze-table.ts';

type Outcome = Pick<FileReport, 'outcome' | 'detail'>;

/** Where a file's sources differ in what it did, the report tells the first of these. */
const MOST_TELLING: Outcome['outcome'][] = ['replaced', 'added', 'loaded', 'superseded'];

/** Gives a function that says what an accepted file did to these tables. */
export function arrivalReporter(
  files: readonly LedgerFile[],
  tables: readonly BronzeTable[],
): (seq: number) => FileReport {
  const bySeq = groupBy(files, ({ seq }) => seq);
  const byCause = groupBy(files, ({ because }) => because);
  const byPath = groupBy(files, ({ path }) => path);
  return (seq) => {
    const reports = (bySeq.get(seq) ?? []).map((file) => ({
      path: file.path,
      source: file.source,
      ...outcomeOf(file, byCause.get(file) ?? [], byPath.get(file.path) ?? []),
      accounting: tables.find(({ source }) => source.name === file.source)?.accountingOf(seq),
    }));
    return merged(reports);
  };
}

function outcomeOf(
  file: LedgerFile,
  displaced: readonly LedgerFile[],
  ofItsName: readonly LedgerFile[],
): Outcome {
  const { path, source, state, because } = file;
  if (state === 'duplicate')
    return { outcome: 'duplicate', detail: `it has the same bytes as ${because?.path}` };
  if (state !== 'in force')
    return { outcome: 'superseded', detail: `${because?.path} is a later snapshot` };
  const former = displaced.findLast((other) => other.state !== 'duplicate' && other.at !== file.at);
  if (former) {
    const name = former.path === path ? 'the earlier file of this name' : former.path;
    return { outcome: 'replaced', detail: `it replaces the rows of ${name}` };
  }
  return ofItsName.some(
    (other) => other !== file && other.source === source && other.state === state,
  )
    ? { outcome: 'added', detail: 'it adds to the rows of the earlier file of this name' }
    : { outcome: 'loaded' };
}

/** One report from those of a file's sources. */
function merged(reports: readonly FileReport[]): FileReport {
  const telling = MOST_TELLING.flatMap((wanted) =>
    reports.filter(({ outcome }) => outcome === wanted),
  );
  const report = (telling[0] ?? reports[0]) as FileReport;
  if (reports.length === 1) return report;
  const accounts = reports.flatMap(({ source, accounting }) =>
    source && accounting ? [[source, accounting] as const] : [],
  );
  return {
    ...report,
    source: reports.map(({ source }) => source).join(', '),
    ...(accounts.length && {
      accounting: accounts.map(([, accounting]) => accounting).reduce(added),
      bySource: Object.fromEntries(accounts),
    }),
  };
}

function added(a: FileAccounting, b: FileAccounting): FileAccounting {
  return {
    read: a.read + b.read,
    loaded: a.loaded + b.loaded,
    quarantined: a.quarantined + b.quarantined,
    skipped: a.skipped + b.skipped,
    nulled: a.nulled + b.nulled,
    missingColumns: [...a.missingColumns, ...b.missingColumns],
    extraColumns: [...a.extraColumns, ...b.extraColumns],
  };
}

const WHY_REMOVED: Partial<Record<LedgerFile['state'], string>> = {
  withdrawn: 'it was withdrawn',
  purged: 'it was purged',
  unmatched: 'its name no longer matches a source',
};

/**
 * The archived files whose rows came into these tables, or left with no new file in their place.
 */
export function movementReports(
  archived: readonly LedgerFile[],
  tables: readonly BronzeTable[],
): FileReport[] {
  const bronze = tables.filter(({ table }) => table.kind === 'bronze');
  return [...groupBy(archived, ({ seq }) => seq)].flatMap(([seq, inSources]) => {
    const reports = bronze.flatMap(({ source: { name }, before }): FileReport[] => {
      const file = (inSources.find(({ source }) => source === name) ?? inSources[0]) as LedgerFile;
      const movement = movementOf(file, name, before.has(seq));
      return movement ? [{ path: file.path, source: name, ...movement }] : [];
    });
    return [...groupBy(reports, ({ outcome }) => outcome).values()].map(merged);
  });
}

function movementOf(file: LedgerFile, source: string, wasLoaded: boolean): Outcome | undefined {
  if (!wasLoaded) {
    return file.source === source && file.state === 'in force'
      ? { outcome: 'returned', detail: 'its rows are now in force' }
      : undefined;
  }
  const detail =
    file.source === source || file.source === null
      ? WHY_REMOVED[file.state]
      : `it now belongs to the source ${file.source}`;
  return detail ? { outcome: 'removed', detail } : undefined;
}
