import { cpSync, existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { sql } from '../../src/duckdb/sql.ts';
import { checkpointKey } from '../../src/lake/delta/log-keys.ts';
import { readDataFiles } from '../../src/lake/tables/data-files.ts';
import { Workspace } from '../../src/lake/tasks/workspace.ts';
import { resolveParams } from '../../src/pipeline/declare/params.ts';
import { loadPipeline } from '../../src/pipeline/load/load.ts';
import { selectStored } from '../../src/query/scope.ts';
import { runLocally } from '../../src/run/drivers/local-driver.ts';
import { RunOptions } from '../../src/run/options.ts';
import { FolderStore } from '../../src/storage/folder/folder-store.ts';
import { ENGINES, noDeltaReaders, readDelta } from '../support/delta-readers.ts';
import { REAL_INPUT } from '../support/expected.ts';
import { tempFolder } from '../support/project.ts';
import { noShared, ROOT, tier } from '../support/tiers.ts';

/** Each engine's copy of each table has the types that Crisol has, and no row more or less. */
async function expectSameTables(workspace) {
  const { lake, store } = workspace;
  const release = await lake.latestRelease();
  const database = await workspace.database();
  for (const [table, entry] of Object.entries(release.tables)) {
    const { columns, files } = await lake.manifest(entry.manifest);
    const ours = await selectStored(lake, { columns, files });
    const types = columns.map(({ name, type }) => [
      name,
      type === 'TIMESTAMP' ? 'TIMESTAMP WITH TIME ZONE' : type,
    ]);
    for (const engine of ENGINES) {
      await workspace.withScratch(async (folder) => {
        const to = join(folder, 'copy.parquet');
        const { version, count } = await readDelta(store.root, table, engine, { to });
        expect([version, count], `${table} in ${engine}`).toEqual([
          release.deltaVersions[table],
          entry.rows,
        ]);
        await database.session(async (session) => {
          const described = await session.rows(sql`DESCRIBE FROM ${to}`);
          expect(described.map((column) => [column.column_name, column.column_type])).toEqual(
            types,
          );
          const theirs = readDataFiles({ locate: () => to }, columns, ['']);
          const missing = await session.count(
            sql`SELECT count(*) FROM (${ours} EXCEPT ALL ${theirs})`,
          );
          expect(missing, `${table} in ${engine}`).toBe(0);
        });
      });
    }
  }
  return release;
}

tier('the real retail lake', noShared ?? noDeltaReaders, () => {
  test('delta-rs and Polars read every table, across a checkpoint and after a rebuild', {
    timeout: 900_000,
  }, async () => {
    const lake = tempFolder();
    const workspace = new Workspace(new FolderStore(lake));
    onTestFinished(() => workspace.close());
    const pipeline = await loadPipeline(join(ROOT, 'examples/online-retail'));
    const run = async (given) => {
      const options = RunOptions.parse({ offline: true, quietMs: 0 });
      const [record] = await runLocally(workspace, {
        pipeline,
        options,
        params: await resolveParams(pipeline, given),
      });
      expect(record.status, record.message).toBe('published');
    };
    const { sales, fx } = REAL_INPUT['online-retail'];
    cpSync(fx, join(lake, 'landing/fx/rates.json'));
    const days = readdirSync(sales).sort();
    for (const batch of [...days.slice(0, 11).map((day) => [day]), days.slice(11)]) {
      for (const day of batch) cpSync(join(sales, day), join(lake, 'landing/sales', day));
      await run({});
    }
    expect(existsSync(join(lake, checkpointKey('silver.online_retail', 10)))).toBe(true);
    expect((await expectSameTables(workspace)).tables['silver.online_retail'].rows).toBe(536_641);
    await run({ require_customer: true });
    expect((await expectSameTables(workspace)).tables['silver.online_retail'].rows).toBe(401_604);
  });
});
