import { objectKeysOf } from '../../storage/object-store.ts';
import { deltaLogPrefix } from '../object-keys.ts';
import type { Release } from '../releases/release.ts';
import type { Workspace } from '../tasks/workspace.ts';
import { type Action, linesOf, PROTOCOL } from './actions.ts';
import { writeCheckpoint } from './checkpoint.ts';
import { commitKey } from './log-keys.ts';
import { commitOf, metaDataOf } from './roll-forward.ts';

/** Delta has no table without a column, and the release no longer knows those of a removed one. */
const REMOVED = { columns: [{ name: 'removed', type: 'BOOLEAN' }], partitionBy: [] };

/**
 * Replaces each table's log by one commit and its checkpoint, at its version in the latest release,
 * and gives the tables that it came to. If it is cut short, it can be repeated.
 */
export async function repairLogs(
  workspace: Workspace,
  release: Release,
  tables: readonly string[],
): Promise<string[]> {
  const { lake, store } = workspace;
  const repaired: string[] = [];
  for (const table of tables) {
    const version = release.deltaVersions[table] ?? 0;
    const entries = await store.list(deltaLogPrefix(table));
    // A release is stored before its commits, so without a later release none of these entries is a
    // later one's.
    if (await lake.findRelease(release.number + 1)) break;
    async function* whole(): AsyncGenerator<Action[]> {
      yield* commitOf(lake, { table, version, base: undefined, release });
      if (version > 0) yield [PROTOCOL];
      if (!release.tables[table])
        yield [{ metaData: metaDataOf(table, REMOVED, await lake.release(1)) }];
    }
    const objectKey = commitKey(table, version);
    await store.delete(objectKeysOf(entries));
    await store.put(objectKey, () => linesOf(whole()));
    await store.flush([objectKey]);
    await writeCheckpoint(workspace, table, version, { actions: whole() }, Date.parse(release.at));
    repaired.push(table);
  }
  return repaired;
}
