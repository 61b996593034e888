import { existsSync, mkdtempSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { sql } from '../../src/duckdb/sql.ts';
import { BorrowedWorkspace } from '../../src/lake/tasks/borrowed-workspace.ts';
import { Workspace } from '../../src/lake/tasks/workspace.ts';
import { selectStored } from '../../src/query/scope.ts';
import { runLocally } from '../../src/run/drivers/local-driver.ts';
import { RunOptions } from '../../src/run/options.ts';
import { FolderStore } from '../../src/storage/folder/folder-store.ts';
import { tempFolder, writeFiles } from './project.ts';
import { sorted } from './sorted.ts';
import { watchedStore } from './watched-store.ts';

// Starting DuckDB costs more than a small run, so all the lakes of a test file share one.
const root = tempFolder();
const lender = new Workspace(new FolderStore(root), { threads: 1 });
afterAll(() => lender.close());

/** An empty lake, to be worked on in this process. */
export function smallLake() {
  const folder = mkdtempSync(join(root, 'lake-'));
  /** As a new process would have it, with nothing remembered. `around` is that of `watchedStore`. */
  const open = (around) => {
    const store = new FolderStore(folder);
    return new BorrowedWorkspace(around ? watchedStore(store, around) : store, lender);
  };
  return {
    folder,
    open,
    drop: (files) => writeFiles(join(folder, 'landing'), files),
    waiting: () =>
      existsSync(join(folder, 'landing')) ? readdirSync(join(folder, 'landing')) : [],
    latest: () => open().lake.latestRelease(),
    /** The record of the last round. */
    run: async (pipeline, { params = {}, around, signal, ...options } = {}) =>
      (
        await runLocally(open(around), {
          pipeline,
          params,
          signal,
          options: RunOptions.parse({ quietMs: 0, ...options }),
        })
      ).at(-1),
    /** The rows of these tables of the latest release, by default all. Integers and decimals come as numbers. */
    async tables(names) {
      const { lake } = open();
      const entries = Object.entries((await lake.latestRelease())?.tables ?? {});
      const selects = [sql`SELECT NULL AS name, NULL AS line WHERE false`];
      const wanted = entries.filter(([name]) => names?.includes(name) ?? true);
      for (const [name, entry] of wanted) {
        const rows = await selectStored(lake, await lake.manifest(entry.manifest));
        selects.push(sql`SELECT ${name}, to_json(t)::VARCHAR FROM (${rows}) t`);
      }
      const query = selects.reduce((all, select) => sql`${all} UNION ALL ${select}`);
      const lines = await (await lender.database()).session((session) => session.rows(query));
      const rowsOf = (table) =>
        lines.filter(({ name }) => name === table).map(({ line }) => JSON.parse(line));
      return Object.fromEntries(wanted.map(([name]) => [name, sorted(rowsOf(name))]));
    },
  };
}
