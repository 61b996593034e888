// The releases are the truth, and each table's Delta log is derived from them for other engines to
// read. A commit is a function of two neighbouring releases, so any process may write it.
import pLimit from 'p-limit';
import { CrisolError } from '../../errors.ts';
import { fingerprint } from '../../fingerprint.ts';
import type { Lake } from '../lake.ts';
import type { Release } from '../releases/release.ts';
import { difference, pagesOf } from '../tables/file-list.ts';
import type { Manifest } from '../tables/manifest.ts';
import type { Workspace } from '../tasks/workspace.ts';
import {
  type Action,
  addOf,
  linesOf,
  logPathOf,
  type MetaData,
  PROTOCOL,
  schemaStringOf,
} from './actions.ts';
import { writeCheckpoint } from './checkpoint.ts';
import { COMMIT_INFO, commitKey } from './log-keys.ts';
import { BrokenLogError, readLastCheckpoint, storedLog } from './snapshot.ts';
import { statisticsSettings } from './statistics.ts';

/**
 * A checkpoint repeats a table's whole file list. So a table gets one only when ten commits have
 * gathered for each hundred actions of the last, within these bounds.
 */
const COMMITS_TO_CHECKPOINT = { least: 10, most: 100, perAction: 0.1 };

/** One table's move from one release to the next. */
interface Change {
  table: string;
  version: number;
  base: Release | undefined;
  release: Release;
}

/**
 * Writes the Delta commits that lead from the release before to this one. It may be repeated, and
 * may race itself.
 */
export async function rollDeltaLogsForward(workspace: Workspace, release: Release): Promise<void> {
  const { lake, store } = workspace;
  const base = release.number > 1 ? await lake.release(release.number - 1) : undefined;
  const changes = Object.entries(release.deltaVersions)
    .filter(([table, version]) => base?.deltaVersions[table] !== version)
    .map(([table, version]) => ({ table, version, base, release }));
  if (!changes.length) return;
  const limit = pLimit(16);
  // All are waited for, so that nothing is still being written when a failure is reported.
  const results = await Promise.allSettled(
    changes.map((change) => limit(rollTableForward, workspace, change)),
  );
  const failure = results.find((result) => result.status === 'rejected');
  if (!failure) return store.flush(changes.map(({ table, version }) => commitKey(table, version)));
  // Whoever wrote the next release finished this one first, and vacuum may since have removed what
  // it was made from.
  if (!(await lake.findRelease(release.number + 1))) throw failure.reason;
}

async function rollTableForward(workspace: Workspace, change: Change): Promise<void> {
  const { store, lake } = workspace;
  const { table, version, release } = change;
  const objectKey = commitKey(table, version);
  if (
    (await store.putIfAbsent(objectKey, () => linesOf(commitOf(lake, change)))) === 'exists' &&
    (await store.get(objectKey, COMMIT_INFO))?.includes(JSON.stringify(release.runId)) === false
  ) {
    throw new CrisolError(
      `${store.locate(objectKey)} was written by another program, and only Crisol may write ` +
        `to ${table}. ` +
        'Delete that file and any later ones in its folder, then run again.',
    );
  }
  if (version > 0 && version % COMMITS_TO_CHECKPOINT.least === 0)
    await checkpoint(workspace, change);
}

/** The actions, some thousands at a time. With no `base`, the commit holds the whole table. */
export async function* commitOf(
  lake: Lake,
  { table, version, base, release }: Change,
): AsyncGenerator<Action[]> {
  const entries = [base?.tables[table], release.tables[table]];
  const [before, after] = await Promise.all(
    entries.map((entry) => entry && lake.manifest(entry.manifest)),
  );
  const reshaped = after && (!before || shapeOf(before) !== shapeOf(after));
  const dataChange = reshaped || entries[0]?.version !== entries[1]?.version;
  const timestamp = Date.parse(release.at);
  const commitInfo = {
    timestamp,
    operation: operationOf(release, after, dataChange),
    operationParameters: {},
    engineInfo: 'Crisol',
    txnId: release.runId,
    userMetadata: `release ${release.number}`,
  };
  yield [
    { commitInfo },
    ...(version === 0 ? [PROTOCOL] : []),
    ...(reshaped ? [{ metaData: metaDataOf(table, after, await lake.release(1)) }] : []),
  ];
  const [old, now] = [before?.files ?? [], after?.files ?? []];
  for await (const files of pagesOf(lake, await difference(lake, old, now))) {
    yield files.map((file) => ({
      remove: { path: logPathOf(table, file), deletionTimestamp: timestamp, dataChange },
    }));
  }
  for await (const files of pagesOf(lake, await difference(lake, now, old)))
    yield files.map((file) => addOf(table, file, timestamp, dataChange));
}

function shapeOf({ columns, partitionBy }: Manifest): string {
  return JSON.stringify([schemaStringOf(columns), partitionBy, statisticsSettings(columns)]);
}

function operationOf(release: Release, after: Manifest | undefined, dataChange: boolean): string {
  if (!after) return 'DELETE';
  if (!dataChange) return 'OPTIMIZE';
  return release.kind === 'rollback' ? 'RESTORE' : 'WRITE';
}

/**
 * A table's id must last for its whole life and differ between lakes, so it comes from the lake's
 * first release.
 */
export function metaDataOf(
  table: string,
  { columns, partitionBy }: Pick<Manifest, 'columns' | 'partitionBy'>,
  first: Release,
): MetaData {
  const hex = fingerprint([first.runId, table]) + fingerprint([table, first.runId]);
  return {
    id: hex.replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, '$1-$2-4$3-8$4-$5'),
    format: { provider: 'parquet', options: {} },
    schemaString: schemaStringOf(columns),
    partitionColumns: partitionBy,
    createdTime: Date.parse(first.at),
    configuration: statisticsSettings(columns),
  };
}

async function checkpoint(
  workspace: Workspace,
  { table, version, release }: Change,
): Promise<void> {
  try {
    const last = await readLastCheckpoint(workspace, table);
    const { most, perAction } = COMMITS_TO_CHECKPOINT;
    if (last && version - last.version < Math.min(last.size * perAction, most)) return;
    const log = storedLog(workspace, table, version, last?.version);
    await writeCheckpoint(workspace, table, version, log, Date.parse(release.at));
  } catch (error) {
    // Vacuum may be trimming this log behind a checkpoint of its own. A log that is truly broken is
    // verify's to report.
    if (!(error instanceof BrokenLogError)) throw error;
  }
}
