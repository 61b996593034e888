// A checkpoint is a Delta table's whole state at one version, as a Parquet file. Readers start from
// it, so they need not replay every commit, and vacuum can delete the commits before it.

import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { filePath, sql } from '../../duckdb/sql.ts';
import { DAY_MS } from '../../periods.ts';
import type { Workspace } from '../tasks/workspace.ts';
import { type Action, PROTOCOL, toLines } from './actions.ts';
import { checkpointKey, lastCheckpointKey } from './log-keys.ts';
import { lastCheckpointOf, type Snapshot } from './snapshot.ts';

/** Delta's default for `delta.deletedFileRetentionDuration`. */
const TOMBSTONE_MS = 7 * DAY_MS;

const TEXTS = 'MAP(VARCHAR, VARCHAR)';
// Trino wants the `txn` column and the optional fields to be there, even when they are always null.
const COLUMNS = {
  txn: 'STRUCT(appId VARCHAR, version BIGINT, lastUpdated BIGINT)',
  add: `STRUCT(path VARCHAR, partitionValues ${TEXTS}, size BIGINT, modificationTime BIGINT,
    dataChange BOOLEAN, stats VARCHAR, tags ${TEXTS})`,
  remove: 'STRUCT(path VARCHAR, deletionTimestamp BIGINT, dataChange BOOLEAN)',
  metaData: `STRUCT(id VARCHAR, name VARCHAR, description VARCHAR,
    format STRUCT(provider VARCHAR, options ${TEXTS}), schemaString VARCHAR,
    partitionColumns VARCHAR[], configuration ${TEXTS}, createdTime BIGINT)`,
  protocol: 'STRUCT(minReaderVersion INTEGER, minWriterVersion INTEGER)',
};

/**
 * Stores a snapshot as the checkpoint of its version, and then points `_last_checkpoint` at it if
 * it is the latest.
 */
export async function writeCheckpoint(
  workspace: Workspace,
  table: string,
  version: number,
  { metaData, files, tombstones }: Snapshot,
  now: number,
): Promise<void> {
  const actions: Action[] = [
    PROTOCOL,
    { metaData },
    ...[...files.values()].map((add) => ({ add: { ...add, dataChange: false } })),
    ...[...tombstones.values()]
      .filter(({ deletionTimestamp }) => deletionTimestamp > now - TOMBSTONE_MS)
      .map((remove) => ({ remove: { ...remove, dataChange: false } })),
  ];
  const objectKey = checkpointKey(table, version);
  await workspace.store.putIfAbsent(objectKey, await toParquet(workspace, actions));
  await workspace.store.flush([objectKey]);
  if (((await lastCheckpointOf(workspace, table)) ?? -1) < version) {
    await workspace.lake.putJson(lastCheckpointKey(table), { version, size: actions.length });
  }
}

async function toParquet(workspace: Workspace, actions: readonly Action[]): Promise<Buffer> {
  const columns = Object.entries(COLUMNS).map(([name, type]) => sql`${name}: ${type}`);
  return workspace.withScratch(async (folder) => {
    const [lines, parquet] = [join(folder, 'actions.json'), join(folder, 'checkpoint.parquet')];
    await writeFile(lines, toLines(actions));
    await workspace.session((session) =>
      session.run(sql`
        COPY (FROM read_json(${filePath(lines)}, format = 'newline_delimited',
          columns = {${columns}}))
        TO ${parquet} (FORMAT parquet)`),
    );
    return readFile(parquet);
  });
}
