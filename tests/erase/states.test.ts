import { cpSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { amendLedger } from '../../src/commands/files/amend-files.ts';
import { rollBackLake } from '../../src/commands/releases/rollback.ts';
import { erase, query, run, verify } from '../../src/index.ts';
import { readLakeState } from '../../src/report/state/lake-state.ts';
import { openStore } from '../../src/storage/open-store.ts';
import { crisol, makeProject, tempFolder, writeFiles } from '../support/project.ts';
import { noS3, useS3 } from '../support/s3.ts';
import { ROOT, tier } from '../support/tiers.ts';
import { COLUMNS, csv, lakeOf, OTHER, pipelineOf, WHO, without } from './erasing.ts';

const SPEND = {
  'gold/spend.sql': 'SELECT email, sum(amount) AS total FROM bronze.orders GROUP BY email',
};
const checks = {
  sane: 'FROM gold.spend WHERE total < 0',
  modest: { sql: 'FROM gold.spend WHERE total > 100', severity: 'warn' },
  crowd: 'SELECT 1 FROM gold.spend HAVING count(*) < 2',
};
const plain = await pipelineOf();
const shop = await pipelineOf(
  {},
  { tables: { 'gold.spend': { checks, export: ['csv'], partitionBy: ['email'] } } },
  SPEND,
);
const pair = (id, amount = 1) => csv(`${id},${OTHER},1`, `${id + 100},${WHO},${amount}`);
const amend = (lake, amendment, ...files) => amendLedger(lake.open(), { amendment, files });

test('files in every state lose the person, and go on as they would have', async () => {
  const lake = lakeOf(shop);
  await lake.load({
    orders_a: pair(1),
    orders_b: pair(2),
    orders_c: pair(3, 700),
    orders_gone: pair(4),
  });
  await lake.load({ orders_a: pair(5), orders_c2: pair(3, 700), stray: pair(6) });
  await amend(lake, 'withdraw', 'orders_b');
  await amend(lake, 'purge', 'orders_gone');
  await lake.load({ orders_bad: csv(...Array(12).fill(`x,${WHO},1`), `7,${OTHER},1`) });
  lake.drop({ orders_aside: pair(8) });
  await amend(lake, 'withdraw', 'orders_aside');
  await lake.load(
    { orders_waits: pair(9, -5000), orders_c3: pair(3, 700), orders_c: pair(3, 700) },
    { preview: true },
  );
  expect(await lake.load()).toMatchObject({ status: 'blocked' });
  const before = (await lake.holders()).join();
  for (const place of [
    'archive',
    'landing',
    'rejected',
    'exports',
    'records',
    'staged',
    '_delta_log',
    'reports',
  ]) {
    expect(before).toContain(place);
  }

  const { files, remains, allowedChecks } = await lake.erase();
  expect(new Set(files.map(({ state }) => state))).toEqual(
    new Set(['in force', 'replaced', 'withdrawn', 'duplicate', 'waiting', 'rejected']),
  );
  expect([remains, await lake.holders(), await lake.ids()]).toEqual([[], [], [3, 5]]);
  expect(allowedChecks).toEqual(['gold.spend.crowd']);
  await lake.expectVerified();
  await expect(rollBackLake(lake.open(), 2)).rejects.toThrow(/vacuum|kept/i);

  const erased = await lake.tables(['bronze.orders']);
  await amend(lake, 'restore', 'orders_b', 'orders_aside');
  await amend(lake, 'withdraw', 'orders_a');
  expect(await lake.load({}, { allow: ['crowd'] })).toMatchObject({ status: 'published' });
  expect([await lake.ids(), await lake.holders()]).toEqual([[1, 2, 3, 8, 9], []]);
  expect((await lake.tables())['bronze.orders']).toContainEqual(
    erased['bronze.orders'].find(({ id }) => id === 3),
  );
});

test('the original, sent again, is a duplicate', async () => {
  const lake = lakeOf(plain);
  await lake.load({ orders_a: pair(1) });
  await lake.erase();
  await lake.load({ orders_a: pair(1) });
  expect([await lake.ids(), await lake.holders()]).toEqual([[1], []]);
  await lake.load({ orders_b: pair(1) });
  expect(await lake.ids()).toEqual([1]);
  expect(await lake.erase()).toMatchObject({
    files: [{ path: 'orders_b', state: 'duplicate' }],
    remains: [],
  });
  await amend(lake, 'purge', 'orders_a');
  await lake.load();
  expect([await lake.ids(), await lake.holders()]).toEqual([[1], []]);
});

test('after a rollback, the tables stay as they were rolled back, and publishing stays paused', async () => {
  const customers = { match: 'customers', mode: 'snapshot', columns: COLUMNS };
  const history = { 'silver/history.sql': 'SELECT * FROM bronze.customers_versions' };
  const tables = { 'silver.history': { key: ['email'], trackChanges: ['amount'] } };
  const lake = lakeOf(await pipelineOf({}, { sources: { customers }, tables }, history));
  await lake.load({ orders_a: pair(1), orders_b: pair(2), customers: pair(1) });
  await lake.load({ customers: pair(1, 2) });
  await lake.load({ orders_a: pair(3), customers: csv(`1,${OTHER},9`, `2,${WHO},9`) });
  await amend(lake, 'withdraw', 'orders_b');
  await rollBackLake(lake.open(), 2);
  const before = await lake.tables();

  await lake.erase();
  expect([await lake.tables(), await lake.holders()]).toEqual([without(before), []]);
  expect(await lake.latest()).toMatchObject({
    paused: true,
    tables: { 'bronze.orders': { stale: true } },
  });
});

test('a lake whose first run was blocked is erased too', async () => {
  const lake = lakeOf(shop);
  expect(await lake.load({ orders_a: pair(1, -1) })).toMatchObject({ status: 'blocked' });
  await lake.erase();
  expect(await lake.holders()).toEqual([]);
  await lake.load({}, { allow: ['crowd'] });
  expect(await lake.ids()).toEqual([1]);
});

test('an erasure does not clear the block of an edited pipeline', async () => {
  const lake = lakeOf(shop);
  await lake.load({ orders_a: pair(1) });
  const edited = await pipelineOf(
    {},
    { tables: { 'gold.spend': { checks: { never: 'FROM gold.spend' } } } },
    SPEND,
  );
  await lake.run(edited);
  await lake.erase();
  expect((await readLakeState(lake.open().lake)).state.stoppedRuns).toMatchObject([
    { status: 'blocked' },
  ]);
});

test('what cannot be erased is named', async () => {
  const lake = lakeOf(
    await pipelineOf({}, { sources: { stock: { match: 'stock', columns: { id: COLUMNS.id } } } }),
  );
  const cut = gzipSync(pair(3).repeat(50)).subarray(0, -9);
  await lake.load({
    orders_a: `id,email,by\n1,a,${WHO}\n2,${WHO},b\n`,
    orders_cut: cut,
    orders_z: pair(4),
    stock: 'id\n1\n',
  });
  await amend(lake, 'withdraw', 'orders_z');
  await lake.load();
  const altered = readdirSync(lake.folder, { recursive: true }).find((name) =>
    /archive.*orders_z/.test(name),
  );
  writeFileSync(join(lake.folder, altered), pair(5));

  const { unreadable, remains, sourcesWithoutColumn } = await lake.erase();
  expect(unreadable.map(({ objectKey }) => objectKey).sort()).toEqual([
    altered,
    'rejected/orders_cut',
  ]);
  expect(sourcesWithoutColumn).toEqual(['stock']);
  expect(remains).toEqual(await lake.holders());
  expect(remains.join()).toMatch(/archive.*erased.*bronze\/orders.*rejected\/orders_cut/);
});

test("a value in a file's name is said to remain", async () => {
  const lake = lakeOf(await pipelineOf());
  await lake.load({ [`orders_${WHO}.csv`]: pair(1) });
  expect((await lake.erase()).remains).toContainEqual(expect.stringContaining('ledger'));
});

test('nothing changes in a dry run, without consent, or for someone who is not there', async () => {
  const lake = lakeOf(plain);
  await lake.load({ orders_a: pair(1) });
  const around = ({ method }, proceed) => {
    expect(['head', 'get', 'stream', 'list']).toContain(method);
    return proceed();
  };
  const found = { status: 'found', files: [{ path: 'orders_a', seq: 1, records: 1 }] };
  expect(await lake.erase({ around, dryRun: true })).toMatchObject(found);
  expect(await lake.erase({ around, confirm: async () => false })).toMatchObject(found);
  expect(await lake.erase({ around, value: 'nobody@example.com' })).toMatchObject({
    status: 'not found',
  });
  await expect(lake.erase({ around, column: 'emial' })).rejects.toThrow('Did you mean "email"?');
});

test('a file that a run takes while the question is open is erased in the archive', async () => {
  const lake = lakeOf(plain);
  lake.drop({ orders_a: pair(1) });
  await lake.erase({ confirm: async () => Boolean(await lake.load()) });
  expect([await lake.ids(), await lake.holders()]).toEqual([[1], []]);
});

test('after a crash at any write, a repeat finishes the erasure', { timeout: 0 }, async () => {
  // The value is short, so that no search of the lake can make up for a step that is left out.
  const request = { column: 'email', value: 'q~z' };
  const two = (id) => csv(`${id},${OTHER},1`, '99,q~z,1');
  const original = lakeOf(plain);
  await original.load({ orders_a: two(1), stray: two(3) });
  original.drop({ orders_b: two(2) });
  const expected = without(await original.tables(), ({ email }) => email === request.value);
  let doomed = 0;
  for (let crashed = true; crashed; doomed++) {
    const lake = lakeOf(plain);
    cpSync(original.folder, lake.folder, { recursive: true });
    let writes = 0;
    const pending = [];
    const around = async ({ method, args }, proceed) => {
      // What a run writes for itself is failed in tests/faults.
      const counts =
        !/^(head|get|stream|list|flush)$/.test(method) &&
        !/^_runs\/(tasks|waves|results)/.test(args[0]);
      if (writes > doomed || (counts && ++writes > doomed)) throw new Error('The store is down.');
      pending.push(proceed());
      return pending.at(-1);
    };
    await lake
      .erase({ ...request, around })
      .catch((error) => expect(error.message).toContain('The store is down.'));
    await Promise.allSettled(pending);
    crashed = writes > doomed;
    await lake.erase(request);
    expect([await lake.tables(), await lake.holders(request.value)], `write ${doomed}`).toEqual([
      expected,
      [],
    ]);
  }
  expect(doomed).toBeGreaterThan(20);
});

test('a lake in format 1 is erased', async () => {
  const project = tempFolder();
  cpSync(join(ROOT, 'tests/fixtures/format-1'), project, { recursive: true });
  const ids = async () =>
    (await query({ project, sql: 'SELECT id FROM silver.sales ORDER BY id' })).rows;
  const [first, ...others] = await ids();
  expect(await erase({ project, column: 'id', value: String(first.id) })).toMatchObject({
    status: 'erased',
    remains: [],
  });
  expect(await ids()).toEqual(others);
  expect(await verify({ project })).toMatchObject({ ok: true });
  expect((await run({ project, full: true })).message).toBeUndefined();
  expect(await ids()).toEqual(others);
});

const project = () =>
  makeProject(
    {
      sources: { orders: { match: 'orders*', columns: COLUMNS } },
      tables: { 'gold.spend': { export: ['csv'] } },
    },
    { ...SPEND, 'orders_a.csv': pair(1), 'orders_b.csv': `id,email,by\n2,b,${WHO}\n` },
  );

test('the command wants --yes without a terminal, and exits with 3 if the value remains', async () => {
  const cwd = project();
  await crisol(['drop', 'orders_a.csv', 'orders_b.csv'], { cwd });
  const asked = await crisol(['erase', `email=${WHO}`], { cwd });
  expect(asked).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/orders_a.csv \(waiting\): 1 record.*--yes/s),
  });
  const done = await crisol(['erase', `email=${WHO}`, '--yes'], { cwd });
  expect(done).toMatchObject({
    status: 3,
    stdout: expect.stringMatching(/still finds it in:\s+landing\/orders_b.csv/),
  });
});

tier('in S3', noS3, () => {
  const s3 = useS3();

  test('an erasure leaves nothing, and needs little memory', async () => {
    const [cwd, lake] = [project(), await s3.newLake()];
    const store = await openStore(lake);
    const command = (...args) =>
      crisol([...args, '--lake', lake, '--memory', '128MB'], { node: s3.node, cwd });
    await store.put('landing/orders_a.csv', pair(1));
    await command('run');
    await store.put('landing/orders_b.csv', pair(2));
    const { status, stdout } = await command('erase', `email=${WHO}`, '--yes', '--json');
    expect([status, JSON.parse(stdout).files.length], stdout).toEqual([0, 2]);
    const copy = lakeOf(plain);
    for (const { objectKey } of await store.list(''))
      writeFiles(copy.folder, { [objectKey]: await store.get(objectKey) });
    expect([await copy.ids(), await copy.holders()]).toEqual([[1], []]);
  });
});
