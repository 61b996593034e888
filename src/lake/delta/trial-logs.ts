import { objectKeysOf } from '../../storage/object-store.ts';
import { deltaLogPrefix } from '../object-keys.ts';
import type { Release } from '../releases/release.ts';
import { splitFiles } from '../tables/file-list.ts';
import type { DataFile } from '../tables/manifest.ts';
import type { Workspace } from '../tasks/workspace.ts';
import { repairLogs } from './repair-log.ts';

/**
 * A Delta log names only files in its table's folder. So in a trial, a table has one only while all
 * its files are the trial's own, and the log is written afresh whenever the table changes.
 */
export async function writeTrialLogs(workspace: Workspace, release: Release): Promise<void> {
  const { lake, store } = workspace;
  const isLent = ({ objectKey }: DataFile): boolean =>
    !store.locate(objectKey).startsWith(store.root);
  for (const [table, version] of Object.entries(release.deltaVersions)) {
    if ((await lake.release(release.number - 1)).deltaVersions[table] === version) continue;
    const entry = release.tables[table];
    const start = await lake.release(release.against ?? release.number);
    const isBuiltHere =
      entry &&
      entry.manifest !== start.tables[table]?.manifest &&
      !(await splitFiles(lake, (await lake.manifest(entry.manifest)).files, isLent))[0].length;
    if (isBuiltHere) await repairLogs(workspace, release, [table]);
    else await store.delete(objectKeysOf(await store.list(deltaLogPrefix(table))));
  }
}
