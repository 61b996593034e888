import { isDeepStrictEqual } from 'node:util';
import type { Release } from '../releases/release.ts';
import type { Manifest } from '../tables/manifest.ts';
import type { Workspace } from '../tasks/workspace.ts';
import { logPathOf, schemaStringOf } from './actions.ts';
import { commitKey } from './log-keys.ts';
import { BrokenLogError, lastCheckpointOf, readSnapshot, type Snapshot } from './snapshot.ts';

/**
 * How a table's Delta log differs from what the latest release says. A removed table must have no
 * files.
 */
export async function compareLog(
  workspace: Workspace,
  release: Release,
  table: string,
): Promise<string[]> {
  const { lake, store } = workspace;
  const version = release.deltaVersions[table] ?? 0;
  const entry = release.tables[table];
  if (await store.head(commitKey(table, version + 1))) {
    if (!(await lake.findRelease(release.number + 1)))
      return [`No release wrote its version ${version + 1}.`];
  }
  try {
    const checkpoint = await lastCheckpointOf(workspace, table);
    // A later release may have come, with a later checkpoint.
    const snapshot = await readSnapshot(
      workspace,
      table,
      version,
      (checkpoint ?? 0) > version ? undefined : checkpoint,
    );
    return differences(table, snapshot, entry && (await lake.manifest(entry.manifest)));
  } catch (error) {
    if (error instanceof BrokenLogError) return [error.message];
    throw error;
  }
}

function differences(
  table: string,
  { metaData, files }: Snapshot,
  manifest: Manifest | undefined,
): string[] {
  const found: string[] = [];
  if (manifest && metaData?.schemaString !== schemaStringOf(manifest.columns))
    found.push('It has other columns.');
  if (manifest && !isDeepStrictEqual(metaData?.partitionColumns, manifest.partitionBy)) {
    found.push('It has other partition columns.');
  }
  const expected = new Map(manifest?.files.map((file) => [logPathOf(table, file), file]));
  for (const [path, { bytes, partition, stats }] of expected) {
    const add = files.get(path);
    if (!add) found.push(`It lacks ${path}.`);
    else if (
      !isDeepStrictEqual([add.size, add.partitionValues, add.stats], [bytes, partition, stats])
    ) {
      found.push(`It gives ${path} another size, partition or statistics.`);
    }
  }
  for (const path of files.keys())
    if (!expected.has(path)) found.push(`It has ${path}, which the release has not.`);
  return found;
}
