import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { sql, verbatim } from '../../src/duckdb/sql.ts';
import { allKeys } from '../../src/lake/tables/file-list.ts';
import { Workspace } from '../../src/lake/tasks/workspace.ts';
import { compilePipeline } from '../../src/pipeline/compile/compile.ts';
import { resolveParams } from '../../src/pipeline/declare/params.ts';
import { enterScope, storedRows } from '../../src/query/scope.ts';
import { runLocally } from '../../src/run/drivers/local-driver.ts';
import { mergeRounds } from '../../src/run/drivers/merge-rounds.ts';
import { begin } from '../../src/run/lifecycle/begin.ts';
import { execute, giveUp } from '../../src/run/lifecycle/execute.ts';
import { finish } from '../../src/run/lifecycle/finish.ts';
import { step } from '../../src/run/lifecycle/step.ts';
import { RunOptions } from '../../src/run/options.ts';
import { FolderStore } from '../../src/storage/folder/folder-store.ts';
import { tempFolder, writeFiles } from '../support/project.ts';

/** A lake that a test drops files in, runs and queries, all in its own process. */
export function testLake(declaration, files = {}, options = {}) {
  const { folder = tempFolder(), clusterFor, ...limits } = options;
  const store = new FolderStore(folder);
  const workspace = new Workspace(store, limits, clusterFor?.(store));
  onTestFinished(() => workspace.close());
  const lake = {
    folder,
    workspace,
    declaration: { name: 'test', ...declaration },
    files: { ...files },
    drop: (dropped) => writeFiles(join(folder, 'landing'), dropped),
    async request({ params, ...options } = {}) {
      const pipeline = await compilePipeline(lake);
      return {
        pipeline,
        params: await resolveParams(pipeline, params),
        options: RunOptions.parse({ quietMs: 0, ...options }),
      };
    },
    async run(dropped = {}, options = {}) {
      lake.drop(dropped);
      return mergeRounds(await runLocally(workspace, await lake.request(options)));
    },
    /** A run in which every task of the first two silver waves times out. `waves` counts each silver wave's tasks. */
    async runDying(options = {}) {
      const { runId } = await begin(workspace, await lake.request(options));
      const waves = [];
      for (
        let next = await step(workspace, runId);
        next.kind === 'wave';
        next = await step(workspace, runId)
      ) {
        const dies = next.stage === 'silver' && waves.push(next.taskKeys.length) <= 2;
        for (const key of next.taskKeys)
          await (dies ? giveUp(workspace, key, 'timed out') : execute(workspace, key));
      }
      return { waves, ...(await finish(workspace, runId)) };
    },
    /** The rows of a query on the latest release's stored tables, each as its cells joined by `|`, sorted. */
    async rows(query) {
      const release = await workspace.lake.latestRelease();
      const tables = {};
      for (const [name, { manifest }] of Object.entries(release.tables))
        tables[name] = storedRows(await workspace.lake.manifest(manifest));
      return (await workspace.database()).session(async (session) => {
        await enterScope(session, workspace.lake, {
          variables: [],
          macros: [],
          views: [],
          tables,
        });
        return (await session.rows(sql`${verbatim(query)}`))
          .map((row) => Object.values(row).map(String).join('|'))
          .sort();
      });
    },
    async dataFiles(table) {
      const release = await workspace.lake.latestRelease();
      const { files } = await workspace.lake.manifest(release.tables[table].manifest);
      return allKeys(workspace.lake, files);
    },
    list: (prefix) =>
      existsSync(join(folder, prefix))
        ? readdirSync(join(folder, prefix), { recursive: true, withFileTypes: true })
            .filter((entry) => entry.isFile())
            .map((entry) => entry.name)
            .sort()
        : [],
  };
  return lake;
}

export const actions = (record) =>
  Object.fromEntries(record.tables.map(({ name, action }) => [name, action]));
export const outcomes = (record) =>
  Object.fromEntries(record.files.map(({ path, outcome }) => [path, outcome]));
export const tableIn = (record, name) => record.tables.find((table) => table.name === name);

export const ORDERS = {
  match: ['orders*.csv', 'dated/{date:YYYYMMDD}*.csv'],
  columns: { id: { type: 'integer' }, shop: { type: 'text' }, total: { type: 'decimal(12,2)' } },
};
export const csv = (...rows) => `id,shop,total\n${rows.map((row) => `${row}\n`).join('')}`;
