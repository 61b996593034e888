import { groupBy } from '../../group-by.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import type { LakeView } from '../../query/lake-view.ts';
import { columnRows } from '../../query/meta/column-rows.ts';
import { type FileRow, fileRows } from '../../query/meta/file-rows.ts';
import type { Catalog, CatalogFile, Excerpt, QuarantineSummary } from '../report-content.ts';
import type { LakeState } from '../state/lake-state.ts';
import type { RunLog } from '../state/run-log.ts';
import { catalogRun, failedChecksAmong } from './catalog-run.ts';
import { catalogMacros, catalogSources, catalogTables } from './catalog-tables.ts';
import { summariseQuarantine } from './summarise-quarantine.ts';

const MAX_RUNS = 50;
const MAX_FILES = 2000;
/** Of the waiting files, and of the rejected ones. */
export const MAX_LOOSE_FILES = 100;
const HASH_CHARACTERS = 16;

/** Before the first release, the view's pipeline is that of a blocked run, if any. */
export async function readCatalog(
  workspace: Workspace,
  view: LakeView,
  state: LakeState,
  log: RunLog,
): Promise<Catalog> {
  const { release, pipeline } = view;
  const { lastRun, stoppedRuns } = state;
  const [latest, files, quarantines] = await Promise.all([
    log.latest(MAX_RUNS),
    fileRows(view),
    summariseQuarantines(workspace, view),
  ]);
  const columns = await columnRows(workspace, view);
  // A run that a banner or the Status page links to has its page, however old it is.
  const runs = new Set([...latest, ...(lastRun ? [lastRun] : []), ...stoppedRuns]);
  const excerpt = <T>(all: T[]): Excerpt<T> => ({
    items: all.slice(0, MAX_LOOSE_FILES),
    total: all.length,
  });
  return {
    params: release?.params ?? {},
    sources: pipeline ? catalogSources(pipeline) : [],
    tables: pipeline ? catalogTables(pipeline, release, state.checks, columns) : [],
    macros: pipeline ? catalogMacros(pipeline) : [],
    failedChecks: failedChecksAmong(state.checks),
    runs: { items: [...runs].map(catalogRun), total: log.length },
    lastRun: lastRun?.runId,
    stoppedRuns: stoppedRuns.map(({ runId }) => runId),
    files: latestFiles(files),
    waiting: excerpt(state.waiting),
    rejected: excerpt(state.rejected),
    withdrawn: state.withdrawn,
    quarantines,
  };
}

/** A file that feeds several sources is listed once, with their counts added up. */
function latestFiles(files: readonly FileRow[]): Excerpt<CatalogFile> {
  const paths = new Map<number | null, string>(files.map(({ seq, path }) => [seq, path]));
  const arrivals = [...groupBy(files, ({ seq }) => seq).values()];
  const items = arrivals.slice(-MAX_FILES).map((inSources): CatalogFile => {
    const file = (inSources.find(({ state }) => state === 'in force') ?? inSources[0]) as FileRow;
    const sum = (count: `rows${'Read' | 'Loaded' | 'Quarantined' | 'Skipped'}`): number | null =>
      file[count] === null ? null : inSources.reduce((all, row) => all + (row[count] ?? 0), 0);
    return {
      seq: file.seq,
      path: file.path,
      source: file.source && inSources.map(({ source }) => source).join(', '),
      at: file.arrivedAt,
      bytes: file.bytes,
      hash: file.sha256.slice(0, HASH_CHARACTERS),
      state: file.state,
      because: paths.get(file.becauseOf),
      accounting: {
        read: sum('rowsRead'),
        loaded: sum('rowsLoaded'),
        quarantined: sum('rowsQuarantined'),
        skipped: sum('rowsSkipped'),
      },
    };
  });
  return { items: items.reverse(), total: arrivals.length };
}

async function summariseQuarantines(
  workspace: Workspace,
  { release, pipeline }: LakeView,
): Promise<QuarantineSummary[]> {
  if (!release || !pipeline) return [];
  const summaries: QuarantineSummary[] = [];
  for (const table of pipeline.tables) {
    if (table.kind === 'quarantine')
      summaries.push(await summariseQuarantine(workspace, { release, pipeline }, table));
  }
  return summaries;
}
