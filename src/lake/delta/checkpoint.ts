// A checkpoint is a Delta table's whole state at one version, as a Parquet file. Readers start from
// it, so they need not replay every commit, and vacuum can delete the commits before it. It is one
// file at any size: Delta has deprecated checkpoints in parts, and sidecars need a later reader.

import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { sql } from '../../duckdb/sql.ts';
import { DAY_MS } from '../../periods.ts';
import type { Workspace } from '../tasks/workspace.ts';
import { checkpointKey, lastCheckpointKey } from './log-keys.ts';
import { type Log, lastCheckpointOf, withSnapshot } from './snapshot.ts';

/** Delta's default for `delta.deletedFileRetentionDuration`. */
const TOMBSTONE_MS = 7 * DAY_MS;
/** DuckDB holds a whole row group in memory, and by default 1 MB more for each text column. */
const [GROUP_ROWS, DICTIONARY_BYTES] = [4096, 16_384];

/**
 * Stores what a log comes to as the checkpoint of its version, and then points `_last_checkpoint`
 * at it if it is the latest.
 */
export async function writeCheckpoint(
  workspace: Workspace,
  table: string,
  version: number,
  log: Log,
  now: number,
): Promise<void> {
  const objectKey = checkpointKey(table, version);
  const size = await withSnapshot(workspace, log, async (session, snapshot, folder) => {
    const path = join(folder, 'checkpoint.parquet');
    const actions = await session.count(sql`
      COPY (FROM (${snapshot})
        WHERE remove IS NULL OR remove.deletionTimestamp > ${now - TOMBSTONE_MS})
      TO ${path} (FORMAT parquet, ROW_GROUP_SIZE ${GROUP_ROWS},
        STRING_DICTIONARY_PAGE_SIZE_LIMIT ${DICTIONARY_BYTES})`);
    await workspace.store.putIfAbsent(objectKey, () => createReadStream(path));
    return actions;
  });
  await workspace.store.flush([objectKey]);
  if (((await lastCheckpointOf(workspace, table)) ?? -1) < version)
    await workspace.lake.putJson(lastCheckpointKey(table), { version, size });
}
