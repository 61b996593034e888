import type { StoredObject } from '../../storage/object-store.ts';
import type { Workspace } from '../tasks/workspace.ts';
import { writeCheckpoint } from './checkpoint.ts';
import { checkpointKey, versionIn } from './log-keys.ts';
import { storedLog } from './snapshot.ts';

/**
 * The commits and checkpoints, among the objects of a table's log, that are older than `version`.
 */
export function entriesBefore(log: readonly StoredObject[], version: number): StoredObject[] {
  return log.filter(({ objectKey }) => (versionIn(objectKey) ?? version) < version);
}

/** Gives `version` a checkpoint, after which no reader needs the entries before it. */
export async function checkpointAt(
  workspace: Workspace,
  table: string,
  version: number,
  log: readonly StoredObject[],
): Promise<void> {
  const from = log
    .map(({ objectKey }) => ({ objectKey, at: versionIn(objectKey) ?? Number.POSITIVE_INFINITY }))
    .findLast(({ objectKey, at }) => at <= version && objectKey === checkpointKey(table, at))?.at;
  // Also when it is there: an interrupted vacuum may have left `_last_checkpoint` at an earlier
  // one.
  await writeCheckpoint(
    workspace,
    table,
    version,
    storedLog(workspace, table, version, from),
    Date.now(),
  );
}
