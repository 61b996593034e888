import { DuckDBInstance } from '@duckdb/node-api';
import { expect, onTestFinished, test, vi } from 'vitest';
import { sql } from '../../src/duckdb/sql.ts';
import { Workspace } from '../../src/lake/tasks/workspace.ts';
import { FolderStore } from '../../src/storage/folder/folder-store.ts';
import { tempFolder } from '../support/project.ts';

test("an interrupt reaches a statement in a task's own DuckDB", async () => {
  const workspace = new Workspace(new FolderStore(tempFolder()));
  onTestFinished(() => workspace.close());
  const interrupts = setInterval(() => workspace.interrupt(), 200);
  onTestFinished(() => clearInterval(interrupts));
  const endless = workspace.withoutWorkers(async (own) =>
    (await own.database()).session((session) =>
      session.run(sql`SELECT sum(hash(range)) FROM range(1000000000000)`),
    ),
  );
  await expect(endless).rejects.toThrow(/interrupt/i);
});

test("a task's own DuckDB outlasts small work, and goes with the last task that shares it with large work", async () => {
  const workspace = new Workspace(new FolderStore(tempFolder()));
  onTestFinished(() => workspace.close());
  const seven = (database) => database.session((session) => session.count(sql`SELECT 7`));
  const database = await workspace.withoutWorkers((own) => own.database(), { small: true });
  const outlasting = async () => {
    expect(await workspace.withoutWorkers((own) => own.database())).toBe(database);
    expect(await seven(database)).toBe(7);
  };
  await workspace.withoutWorkers(outlasting, { small: true });
  await expect(seven(database)).rejects.toThrow('closed');
});

test('DuckDB is started afresh once the process has swollen, but never under a session', async () => {
  const workspace = new Workspace(new FolderStore(tempFolder()), { memoryBytes: 2 ** 30 });
  onTestFinished(() => workspace.close());
  const rss = vi.spyOn(process.memoryUsage, 'rss').mockReturnValue(0);
  onTestFinished(() => rss.mockRestore());
  const database = await workspace.database();
  const mark = () =>
    database.session((session) => session.run(sql`CREATE TABLE memory.main.mark (n INT)`));
  const marks = () =>
    database.session((session) => session.count(sql`SELECT count(*) FROM duckdb_tables()`));

  await mark();
  expect(await marks()).toBe(1);
  await database.session(async () => {
    rss.mockReturnValue(2 ** 29);
    expect([await marks(), await marks()]).toEqual([1, 1]);
  });
  expect(await marks()).toBe(0);
  await expect(
    database.session((session) => session.run(sql`FROM read_text(${import.meta.filename})`)),
  ).rejects.toThrow(/Permission/);
});

test('a restart of DuckDB that fails is tried again by the next session', async () => {
  const workspace = new Workspace(new FolderStore(tempFolder()), { memoryBytes: 2 ** 30 });
  onTestFinished(() => workspace.close());
  const rss = vi.spyOn(process.memoryUsage, 'rss').mockReturnValue(0);
  const create = vi.spyOn(DuckDBInstance, 'create');
  onTestFinished(() => vi.restoreAllMocks());
  const database = await workspace.database();
  await database.session(async () => rss.mockReturnValue(2 ** 29));

  create.mockRejectedValueOnce(new Error('no memory'));
  const seven = () => database.session((session) => session.count(sql`SELECT 7`));
  await expect(seven()).rejects.toThrow('no memory');
  expect(await seven()).toBe(7);
});

// With DuckDB's own settings, about one of these joins in seven loses its rows.
test('a join of groups with filtered rows finds every match, however its threads interleave', async () => {
  const workspace = new Workspace(new FolderStore(tempFolder()), { threads: 2 });
  onTestFinished(() => workspace.close());
  const counts = new Set();
  await workspace.withScratch(async (folder) => {
    const [sales, shops] = [`${folder}/sales.parquet`, `${folder}/shops.parquet`];
    await workspace.session((session) =>
      session.run(sql`
        COPY (SELECT 's' || range % 500 AS shop, range AS amount FROM range(5000)) TO ${sales};
        COPY (SELECT 's' || range AS shop, range % 3 AS region FROM range(30)) TO ${shops}`),
    );
    const join = sql`SELECT count(*)
      FROM (SELECT shop, sum(amount) AS total FROM read_parquet(${sales}) GROUP BY shop)
      JOIN read_parquet(${shops}) USING (shop) WHERE region = 1 AND total > 0`;
    const repeat = async (session) => {
      for (let turn = 0; turn < 100; turn++) counts.add(await session.count(join));
    };
    await Promise.all([1, 2, 3].map(() => workspace.session(repeat)));
  });
  expect([...counts]).toEqual([10]);
});
