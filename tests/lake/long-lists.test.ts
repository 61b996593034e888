// A table's list of files never has to fit in memory. The entries here are made up, and so is the
// cluster's work. For the long form, CRISOL_FILES=300000 gives each table so many usual entries.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { vacuumLake } from '../../src/commands/releases/vacuum.ts';
import { compareLog } from '../../src/lake/delta/compare-log.ts';
import { checkpointKey } from '../../src/lake/delta/log-keys.ts';
import { resultKeyOf } from '../../src/lake/object-keys.ts';
import { commit, completeDeltaLogs, nextRelease } from '../../src/lake/releases/commit.ts';
import { Draft } from '../../src/lake/releases/draft.ts';
import { newFileName } from '../../src/lake/tables/data-files.ts';
import * as lists from '../../src/lake/tables/file-list.ts';
import { filesOnlyIn, rowsIn } from '../../src/lake/tables/manifest.ts';
import { asSegments } from '../../src/lake/tables/stored-manifest.ts';
import { BorrowedWorkspace } from '../../src/lake/tasks/borrowed-workspace.ts';
import { DEFAULT_FILE_ROWS } from '../../src/lake/tasks/task.ts';
import { begin } from '../../src/run/lifecycle/begin.ts';
import { execute } from '../../src/run/lifecycle/execute.ts';
import { finish } from '../../src/run/lifecycle/finish.ts';
import { step } from '../../src/run/lifecycle/step.ts';
import { csv, ORDERS, tableIn, testLake } from '../run/test-lake.ts';
import { watchedStore } from '../support/watched-store.ts';

const many = (length, make) => Array.from({ length }, (_, index) => make(index));

test('work on lists with segments gives what it would on their entries', async () => {
  const stored = new Map();
  const lake = { segment: async (key) => stored.get(key) };
  const file = (id) => ({ objectKey: `t/${id}`, rows: 1 + (id % 3), partition: {}, stats: '{}' });
  const ids = fc.uniqueArray(fc.nat(40), { size: 'medium' });
  const listOf = (files, length) =>
    many(Math.ceil(files.length / length), (at) => {
      const some = files.slice(at * length, (at + 1) * length);
      if (some.length === 1) return some[0];
      stored.set(JSON.stringify(some), some);
      // So large that a page has only two.
      return { ...lists.summaryOf(JSON.stringify(some), some), size: 2 ** 20 };
    });
  const length = fc.integer({ min: 1, max: 6 });
  await fc.assert(
    fc.asyncProperty(ids, ids, length, length, async (some, others, one, other) => {
      const [a, b] = [some.map(file), others.map(file)];
      const [listA, listB] = [listOf(a, one), listOf(b, other)];
      const expectFiles = async (list, files) => {
        expect(await lists.allFiles(lake, list)).toEqual(files);
        expect([lists.countOf(list), rowsIn(list)]).toEqual([files.length, rowsIn(files)]);
      };
      const only = await lists.difference(lake, listA, listB);
      await expectFiles(only, filesOnlyIn(a, b));
      await expectFiles(
        await lists.difference(lake, listA, only),
        filesOnlyIn(a, filesOnlyIn(a, b)),
      );
      await expectFiles(await lists.difference(lake, only, listA), []);
      const keys = b.map(({ objectKey }) => objectKey);
      await expectFiles(await lists.withoutFiles(lake, listA, keys), filesOnlyIn(a, b));
      const pieces = await lists.inPieces(lake, only, 3);
      await expectFiles(pieces, filesOnlyIn(a, b));
      expect(pieces.filter(({ rows }) => rows > 3)).toEqual([]);
      expect(await lists.sampleOf(lake, listA, 4)).toHaveLength(Math.min(4, a.length));
    }),
    { numRuns: 50 },
  );
});

// By default the entries are those of a very wide table, since fewer then fill as many segments.
const FILES = Number(process.env.CRISOL_FILES ?? 640);
const ENTRY_BYTES = process.env.CRISOL_FILES ? 1000 : 32_000;
/** A lake remembers 8 MB of segments, and a page has 2 MB. */
const MOST_HELD = (13 * 2 ** 20) / ENTRY_BYTES;
const TASKS = Math.ceil(FILES / 64);
const LAST = `"maxValues":{"id":${999 + 64 * TASKS}},"nullCount":{"id":0}}`;

/** The 64 files of one task. Their ids lie above any real one. */
const madeUp = (table, first) =>
  many(64, (at) => ({
    objectKey: `${table.replace('.', '/')}/${newFileName()}.parquet`,
    rows: DEFAULT_FILE_ROWS,
    bytes: 1,
    partition: {},
    stats: JSON.stringify({
      minValues: { id: 1000 + first + at, shop: 'a'.repeat(ENTRY_BYTES - 250) },
      maxValues: { id: 1000 + first + at },
      nullCount: { id: 0 },
    }),
  }));

test('no function holds the list of a table on the cluster, or of its input', async () => {
  const lake = testLake(
    {
      sources: { orders: ORDERS },
      tables: {
        'silver.t': { runOn: 'cluster', key: ['id'], checks: { a: 'FROM silver.t WHERE id < 0' } },
      },
    },
    { 'silver/t.sql': 'SELECT id, count(DISTINCT shop) AS shops FROM bronze.orders GROUP BY id' },
  );
  await lake.run({ 'orders1.csv': csv('1,a,1') });

  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  let [seen, counts] = [[], {}];
  const count = () => (counts = { read: 0, written: 0, held: 0, largest: 0 });
  const countHeld = () => {
    collect();
    seen = seen.filter(({ entry }) => entry.deref());
    counts.held = Math.max(counts.held, rowsIn(seen));
  };
  const cluster = {
    name: 'Trino',
    createTable: async () => {},
    dropTable: async () => {},
    cancel: async () => {},
    start: async ({ name }) => name,
  };
  /** As a new function has it. It counts the entries that pass through, and those still held. */
  const open = () => {
    const store = watchedStore(lake.workspace.store, ({ method, args: [key, body] }, proceed) => {
      if (typeof body === 'string' && key.startsWith('_')) {
        if (!body.startsWith('[{"objectKey'))
          counts.largest = Math.max(counts.largest, body.length);
        else if (key.startsWith('_releases/')) counts.written++;
      }
      return method === 'flush' ? Promise.resolve() : proceed();
    });
    const workspace = Object.assign(new BorrowedWorkspace(store, lake.workspace), { cluster });
    const getRequired = workspace.lake.getRequired.bind(workspace.lake);
    workspace.lake.getRequired = async (key, schema) => {
      const found = await getRequired(key, schema);
      if (!found[0]?.stats) return found;
      counts.read += found.length;
      seen.push({ entry: new WeakRef(found[0]), rows: found.length });
      // Whoever gathers a list holds most at its end.
      if (found.some(({ stats }) => stats.endsWith(LAST))) countHeld();
      return found;
    };
    return workspace;
  };
  let imported = 0;
  const stubs = {
    'cluster-wait': async ({ label }) => ({
      bytesScanned: 0,
      files:
        label === 'silver.t' ? [{ objectKey: 'rows', rows: TASKS * 64 * DEFAULT_FILE_ROWS }] : [],
    }),
    'cluster-import': async ({ workPrefix }) => ({
      kept: await asSegments(open().lake, workPrefix, madeUp('silver.t', 64 * imported++)),
      quarantined: [],
    }),
  };
  const run = async () => {
    const { runId } = await begin(open(), await lake.request());
    for (
      let wave = await step(open(), runId);
      wave.kind === 'wave';
      wave = await step(open(), runId)
    ) {
      for (const taskKey of wave.taskKeys) {
        const { kind, spec } = JSON.parse(await lake.workspace.store.get(taskKey));
        const outcome = stubs[kind] && { status: 'done', result: await stubs[kind](spec) };
        if (outcome)
          await open().lake.putJson(resultKeyOf(taskKey), { runId, seconds: 0, outcome });
        else await execute(open(), taskKey);
      }
    }
    const { record } = await finish(open(), runId);
    expect([record.status, record.warnings], record.message).toEqual(['published', []]);
    return tableIn(record, 'silver.t').reason;
  };
  const expectBounded = () => {
    if (process.env.CRISOL_FILES) console.log(counts);
    expect(counts.held).toBeGreaterThan(0);
    expect(counts.held).toBeLessThan(MOST_HELD);
    expect(counts.largest).toBeLessThan((FILES * ENTRY_BYTES) / 100);
  };

  count();
  const base = await lake.workspace.lake.latestRelease();
  let draft = new Draft(open().lake, base);
  const bronze = structuredClone(await draft.manifestOf('bronze.orders'));
  for (let task = 0; task < TASKS; task++)
    bronze.files.push(
      ...(await asSegments(draft.lake, '_runs/changes/a/', madeUp('bronze.orders', 64 * task))),
    );
  bronze.loadedFiles[0].accounting.loaded = rowsIn(bronze.files);
  await draft.put(bronze, base.tables['bronze.orders']);
  await draft.save();
  const release = nextRelease(base, { ...base, runId: 'made up', tables: draft.tables });
  draft = undefined;
  await commit(open(), release);
  await completeDeltaLogs(open(), release);

  count();
  expect(await run()).toMatch(/on the cluster$/);
  expect(counts.read).toBeGreaterThan(2 * FILES);
  expectBounded();

  count();
  lake.drop({ 'orders2.csv': csv('2,b,1') });
  expect(await run()).toMatch(/^1 value of id changed .* 0 of \d+ files rewritten/);
  expect(counts.written).toBe(0);
  expectBounded();

  count();
  expect((await vacuumLake(open(), { keep: 1, minAgeHours: 0 })).warnings).toEqual([]);
  expect(await lake.workspace.store.head(checkpointKey('silver.t', 2))).toBeDefined();
  const latest = await open().lake.latestRelease();
  expect(latest.tables['silver.t'].rows).toBe(TASKS * 64 * DEFAULT_FILE_ROWS + 1);
  expect(await compareLog(open(), latest, 'silver.t')).toEqual([]);
  expectBounded();
}, 3_600_000);
