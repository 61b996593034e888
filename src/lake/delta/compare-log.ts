import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { type Sql, sql } from '../../duckdb/sql.ts';
import type { Release } from '../releases/release.ts';
import { pagesOf } from '../tables/file-list.ts';
import type { Manifest } from '../tables/manifest.ts';
import type { Workspace } from '../tasks/workspace.ts';
import { type Action, addOf, type MetaData, schemaStringOf } from './actions.ts';
import { commitKey } from './log-keys.ts';
import {
  BrokenLogError,
  type Log,
  lastCheckpointOf,
  selectActions,
  storedLog,
  withSnapshot,
} from './snapshot.ts';

const NAMED_FILES = 10;

/**
 * The first ways in which a table's Delta log differs from what the latest release says. A removed
 * table must have no files.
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
    const log = storedLog(
      workspace,
      table,
      version,
      (checkpoint ?? 0) > version ? undefined : checkpoint,
    );
    const manifest = entry && (await lake.manifest(entry.manifest));
    return await differences(workspace, table, log, manifest);
  } catch (error) {
    if (error instanceof BrokenLogError) return [error.message];
    throw error;
  }
}

function differences(
  workspace: Workspace,
  table: string,
  log: Log,
  manifest: Manifest | undefined,
): Promise<string[]> {
  async function* adds(): AsyncGenerator<Action[]> {
    for await (const files of pagesOf(workspace.lake, manifest?.files ?? []))
      yield files.map((file) => addOf(table, file));
  }
  const inShort = (actions: Sql): Sql => sql`SELECT "add".path, metaData,
    md5_number(json_array("add".size, "add".partitionValues, "add".stats)) AS facts
    FROM (${actions}) WHERE "add" IS NOT NULL OR metaData IS NOT NULL`;
  return withSnapshot(workspace, log, async (session, snapshot, folder) => {
    const expected = await selectActions(join(folder, 'expected.gz'), adds());
    const [metaData] = await session.rows<Pick<MetaData, 'schemaString' | 'partitionColumns'>>(sql`
      CREATE TABLE logged AS ${inShort(snapshot)};
      SELECT metaData.schemaString, metaData.partitionColumns FROM logged WHERE path IS NULL`);
    const files = await session.rows<{ path: string; isLacking: boolean; isExtra: boolean }>(sql`
      SELECT path, logged.path IS NULL AS "isLacking", expected.path IS NULL AS "isExtra"
      FROM logged FULL JOIN (${inShort(expected)}) expected USING (path)
      WHERE path IS NOT NULL AND logged.facts IS DISTINCT FROM expected.facts
      ORDER BY "isExtra", path LIMIT ${NAMED_FILES}`);
    const found: string[] = [];
    if (manifest && metaData?.schemaString !== schemaStringOf(manifest.columns))
      found.push('It has other columns.');
    if (manifest && !isDeepStrictEqual(metaData?.partitionColumns, manifest.partitionBy))
      found.push('It has other partition columns.');
    for (const { path, isLacking, isExtra } of files) {
      if (isLacking) found.push(`It lacks ${path}.`);
      else if (isExtra) found.push(`It has ${path}, which the release has not.`);
      else found.push(`It gives ${path} another size, partition or statistics.`);
    }
    return found;
  });
}
