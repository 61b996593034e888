import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { run } from '../../src/commands/run.ts';
import { takeCopy, withCopiesAhead } from '../../src/ingest/copies-ahead.ts';
import { listLanding } from '../../src/ingest/landing.ts';
import { readLedger } from '../../src/lake/ledger.ts';
import { FolderStore } from '../../src/storage/folder-store.ts';
import { makeProject, writeFiles } from '../support/project.ts';
import { testLake } from './test-lake.ts';

const SOURCES = { sources: { sales: { match: '*.csv', columns: { n: { type: 'integer' } } } } };
const FILES = Object.fromEntries(Array.from({ length: 40 }, (_, n) => [`${100 + n}.csv`, `n\n${100 + n}\n`]));
const TOTAL = 'SELECT count(*), sum(n) FROM bronze.sales';

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
const unfinishedIn = (folder) =>
  existsSync(join(folder, '.unfinished')) ? readdirSync(join(folder, '.unfinished')) : [];

/** Calls `work` once the files have been copied ahead, with the versions that were copied. */
async function afterCopying(lake, work, quietMs = 0) {
  const { store } = lake.workspace;
  lake.drop(FILES);
  const drops = await listLanding(store);
  return withCopiesAhead(store, quietMs, async () => {
    await takeCopy(store, { path: 'none.csv', bytes: 0, version: '' }, 'none/');
    return work(store, drops);
  });
}

test('a run takes the copies that were made while it compiled, and archives the same bytes under their hashes', async () => {
  const project = makeProject(SOURCES);
  const lake = testLake(SOURCES, {}, { folder: join(project, 'lake') });
  lake.drop({ ...FILES, 'notes.txt': 'of no source' });
  const copy = vi.spyOn(FolderStore.prototype, 'copy');
  onTestFinished(() => copy.mockRestore());
  const record = await run({ project, quietMs: 0 });

  const fromLanding = copy.mock.calls.map(([from]) => from).filter((from) => from.startsWith('landing/'));
  expect(fromLanding).toEqual(['landing/notes.txt']);
  // For the cost on AWS, the copies made ahead count beside the archive's and the rejected file's.
  expect(record).toMatchObject({ status: 'published', storageCalls: { copy: 81 } });
  expect(await lake.rows(TOTAL)).toEqual(['40|4780']);
  const ledger = await readLedger(lake.workspace.lake, (await lake.workspace.lake.latestRelease()).ledger);
  const archived = ledger.map(({ path, hash, archiveKey }) => [
    path,
    hash,
    `${readFileSync(join(lake.folder, archiveKey))}`,
  ]);
  expect(archived).toEqual(Object.entries(FILES).map(([path, text]) => [path, sha256(text), text]));
  expect([lake.list('landing'), unfinishedIn(lake.folder)]).toEqual([[], []]);
});

test('a file that is sent again after its copy was made is loaded as it now is', async () => {
  const lake = testLake(SOURCES);
  await afterCopying(lake, () => {
    expect(lake.list('.unfinished')).toHaveLength(40);
    return lake.run({ '100.csv': 'n\n1100\n' });
  });
  expect(await lake.rows(TOTAL)).toEqual(['40|5780']);
  expect(unfinishedIn(lake.folder)).toEqual([]);
});

test('a copy is not trusted where its file has changed since it was listed, since it may hold some of each version', async () => {
  const lake = testLake(SOURCES);
  const [stale, taken] = await afterCopying(lake, async (store, [changed, same]) => {
    lake.drop({ [changed.path]: 'n\n1100\n' });
    return [await takeCopy(store, changed, 'pinned/'), await takeCopy(store, same, 'pinned/')];
  });
  expect([stale, taken.hash]).toEqual([undefined, sha256(FILES['101.csv'])]);
  expect(`${readFileSync(join(lake.folder, taken.objectKey))}`).toBe(FILES['101.csv']);
  expect(lake.list('pinned')).toHaveLength(1);
});

test('a later round takes no copy from among the working files of the first, which are removed with it', async () => {
  const lake = testLake(SOURCES);
  const taken = await afterCopying(lake, async (store, [a, b]) => [
    await takeCopy(store, a, 'first/'),
    await takeCopy(store, b, 'second/'),
  ]);
  expect(taken).toEqual([expect.objectContaining({ objectKey: expect.stringMatching(/^first\//) }), undefined]);
});

test('vacuum may take some of the copies, and takes their folder with the last', async () => {
  const vacuumed = (count) => {
    const lake = testLake(SOURCES);
    return afterCopying(lake, async (store) => {
      await store.delete((await store.list('.unfinished/')).slice(0, count).map(({ objectKey }) => objectKey));
      const folders = unfinishedIn(lake.folder).length;
      await lake.run();
      return [folders, ...(await lake.rows(TOTAL))];
    });
  };
  expect([await vacuumed(7), await vacuumed(40)]).toEqual([
    [1, '40|4780'],
    [0, '40|4780'],
  ]);
});

test('files that have only just been written are not copied ahead', async () => {
  const lake = testLake(SOURCES);
  expect(await afterCopying(lake, () => unfinishedIn(lake.folder), 3_600_000)).toEqual([]);
});

test('a run whose copies were vacuumed while it waited copies the files again', async () => {
  const lake = testLake(SOURCES);
  await afterCopying(lake, () => {
    rmSync(join(lake.folder, '.unfinished'), { recursive: true });
    return lake.run();
  });
  expect(await lake.rows(TOTAL)).toEqual(['40|4780']);
});

test('a file that goes before the thread reaches it holds up none of the others', async () => {
  const lake = testLake(SOURCES);
  lake.drop(FILES);
  await withCopiesAhead(lake.workspace.store, 0, () => {
    rmSync(join(lake.folder, 'landing/120.csv'));
    return lake.run();
  });
  expect(await lake.rows(TOTAL)).toEqual(['39|4660']);
  expect(unfinishedIn(lake.folder)).toEqual([]);
});

test('a pipeline that does not compile leaves landing as it was, and no copy', async () => {
  const project = makeProject(SOURCES, { 'silver/a.sql': 'SELECT missing FROM bronze.sales' });
  const landing = writeFiles(join(project, 'lake/landing'), FILES);
  await expect(run({ project, quietMs: 0 })).rejects.toThrow(/silver\/a\.sql.*missing/s);
  expect([readdirSync(landing), unfinishedIn(join(project, 'lake'))]).toEqual([Object.keys(FILES), []]);
});
