import { statSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { vacuumLake } from '../../src/commands/releases/vacuum.ts';
import { Lake } from '../../src/lake/lake.ts';
import { manifestKey } from '../../src/lake/object-keys.ts';
import { usedObjects } from '../../src/lake/releases/garbage.ts';
import { mergesAmong } from '../../src/lake/tables/compaction.ts';
import { allFiles, withoutFiles } from '../../src/lake/tables/file-list.ts';
import { filesOnlyIn, rowsIn } from '../../src/lake/tables/manifest.ts';
import { writeManifest } from '../../src/lake/tables/stored-manifest.ts';
import { objectKeysOf } from '../../src/storage/object-store.ts';
import { csv, ORDERS, tableIn, testLake } from '../run/test-lake.ts';

const dataFile = (id, rows = 1, bytes = 500) => ({
  objectKey: `silver/t/${id}.parquet`,
  rows,
  bytes: 1,
  partition: {},
  stats: JSON.stringify({ padding: 'x'.repeat(bytes) }),
});
const many = (length, make) => Array.from({ length }, (_, index) => make(index));

/** One table's manifests. Each is the last with some files gone and some added, in a new process. */
function manifests() {
  const objects = new Map();
  const store = {
    get: async (key) => objects.has(key) && Buffer.from(objects.get(key)),
    putIfAbsent: async (key, body) => objects.set(key, body) && 'created',
  };
  let [number, earlier] = [0, undefined];
  return async (gone, added) => {
    const own = `${++number}.json`;
    const lake = new Lake(store);
    const old = earlier ? (await lake.manifest(earlier)).files : [];
    const files = [...(await withoutFiles(lake, old, objectKeysOf(gone))), ...added];
    const manifest = { table: 'silver.t', columns: [], partitionBy: [], files };
    const keys = { own, earlier, ofSegment: (hash) => manifestKey('silver.t', number, hash) };
    const written = await writeManifest(lake, manifest, keys);
    earlier = own;
    const release = { tables: { 'silver.t': { manifest: own } } };
    const named = [...(await usedObjects(new Lake(store), [release]))];
    return {
      bytes: written.reduce((sum, key) => sum + objects.get(key).length, 0),
      read: await allFiles(new Lake(store), (await new Lake(store).manifest(own)).files),
      texts: named.flatMap((key) => objects.get(key) ?? []),
      dataFiles: named.filter((key) => !objects.has(key)),
    };
  };
}

test('a manifest reads back whole after any edits, and nothing that it names has a removed file', async () => {
  const edit = fc.record({
    at: fc.nat(60),
    removed: fc.nat(5),
    added: fc.array(fc.constantFrom(10, 900, 5000, 90_000), { maxLength: 8 }),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(edit, { maxLength: 12 }), async (edits) => {
      const store = manifests();
      const files = [];
      let id = 0;
      for (const { at, removed, added } of edits) {
        const gone = files.splice(at, removed);
        const fresh = added.map((bytes) => dataFile(id++, 1, bytes));
        files.push(...fresh);
        const { read, texts, dataFiles } = await store(gone, fresh);
        expect(read).toEqual(files);
        expect(dataFiles.sort()).toEqual(files.map(({ objectKey }) => objectKey).sort());
        expect(gone.filter(({ objectKey }) => texts.join().includes(objectKey))).toEqual([]);
      }
    }),
    { numRuns: 25 },
  );
});

test.each([
  ['adds a file', (files, run) => [...files, dataFile(`new${run}`)]],
  [
    'replaces the last ten files',
    (files, run) => [...files.slice(0, -10), ...many(10, (at) => dataFile(`${run}-${at}`))],
  ],
])('a run that %s stores as little for a long file list as for a short one', async (_, edit) => {
  const costOf = async (length) => {
    const store = manifests();
    let [files, bytes, objects] = [many(length, dataFile), 0, 0];
    for (let run = 0; run < 22; run++) {
      const next = edit(files, run);
      const stored = await store(filesOnlyIn(files, next), run ? filesOnlyIn(next, files) : next);
      files = next;
      // The first stores the whole list, and the second finds out which files are replaced.
      if (run >= 2) bytes += stored.bytes;
      objects = stored.texts.length;
    }
    return { bytes, objects };
  };
  const [short, long] = [await costOf(100), await costOf(1000)];
  expect(long.bytes).toBeLessThan(1.2 * short.bytes);
  expect(long.objects).toBeLessThanOrEqual(short.objects + 3);
});

test('over 2,000 small runs a row is copied five times at most, and only neighbours are merged', () => {
  const sizes = { fileRows: 122_880, smallFiles: 16 };
  let [files, copied] = [[], 0];
  for (let run = 0; run < 2000; run++) {
    files.push({ ...dataFile(run, 100), first: run, last: run });
    for (const group of mergesAmong(files, sizes)) {
      const range = { first: group[0].first, last: group.at(-1).last };
      files = [
        ...filesOnlyIn(files, group),
        { ...dataFile(`${run}+${copied}`, rowsIn(group)), ...range },
      ];
      copied += rowsIn(group);
    }
    expect(files.filter(({ rows }) => rows < sizes.fileRows / 2).length).toBeLessThanOrEqual(16);
  }
  expect(copied / rowsIn(files)).toBeLessThan(5);
  expect(files.map(({ first }) => first)).toEqual([
    0,
    ...files.slice(0, -1).map(({ last }) => last + 1),
  ]);
});

test('a compaction costs the tables downstream nothing, and vacuum keeps shared segments', async () => {
  const lake = testLake(
    { sources: { orders: ORDERS } },
    {
      'silver/by_id.sql': 'SELECT id, count(DISTINCT shop) AS shops FROM bronze.orders GROUP BY id',
    },
  );
  const options = { sizes: { smallFiles: 2 } };
  await lake.run(Object.fromEntries(many(60, (id) => [`orders${id}.csv`, csv(`${id},a,1`)])));
  for (const id of [60, 61]) await lake.run({ [`orders${id}.csv`]: csv(`${id},a,1`) }, options);
  expect(await lake.dataFiles('bronze.orders')).toHaveLength(2);
  const { tables } = await lake.workspace.lake.latestRelease();
  const { manifest, version } = tables['bronze.orders'];
  expect(tables['silver.by_id'].inputs).toEqual({ 'bronze.orders': { manifest, version } });
  expect(statSync(join(lake.folder, manifest)).size).toBeLessThan(4000);

  await vacuumLake(lake.workspace, { keep: 1, minAgeHours: 0 });
  expect(lake.list('_releases/manifests/bronze.orders')).toHaveLength(2);
  const { loadedFiles } = await new Lake(lake.workspace.store).manifest(manifest);
  expect(loadedFiles.map(({ seq }) => seq)).toEqual(many(62, (index) => index + 1));
  const record = await lake.run({ 'orders62.csv': csv('62,a,1') });
  expect(tableIn(record, 'silver.by_id')).toMatchObject({ action: 'updated', rows: 63 });
});
