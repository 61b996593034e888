import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test } from 'vitest';
import { run, status } from '../../src/index.ts';
import { rowsOf } from '../support/lake-rows.ts';
import { serve } from '../support/loopback.ts';
import { CLI, crisol, makeProject, tempFolder, writeFiles } from '../support/project.ts';
import { ORDERS, shop } from './shop.ts';

function expectAll(output, ...patterns) {
  for (const pattern of patterns) expect(output).toMatch(pattern);
}

test('a run tells what became of each file, and status, files and history remember it', async () => {
  const { call, land } = shop();
  expectAll(
    (await call('run', '--dry-run')).stdout,
    '1 file for orders: orders_1.csv',
    /gold\.cities +\w+/,
  );
  const first = await call('run');
  expect(first).toMatchObject({ status: 0, stderr: '' });
  expectAll(
    first.stdout,
    '3 rows read: 3 loaded, 0 quarantined, 0 skipped',
    /gold\.cities +built +2 rows +\S/,
    /Published release 1 in/,
  );

  land('orders_1.csv', ORDERS.replace('10.50', '-1.00'));
  land('orders_2.csv', 'id,day,total,Note\n4,2024-01-03,-1,\nfive,2024-01-03,1,\n');
  land('orders_3.csv', ORDERS.replace('10.50', '-1.00'));
  land('odd\u001b[2J.txt', 'hello');
  const second = await call('run');
  expect(second.status).toBe(3);
  expect(second.stdout).not.toContain('\u001b');
  expectAll(
    second.stdout,
    'rejected odd\\u001b[2J.txt: its name matches no source',
    'replaced orders_1.csv',
    /duplicate orders_3\.csv: .*orders_1\.csv/,
    'missing column "city" in orders_2.csv',
    'extra column "Note" in orders_2.csv',
    'unreadable rows of orders_2.csv are in quarantine.bronze_orders',
    /silver\.orders .*2 quarantined/,
  );

  expectAll((await call('run')).stdout, 'Nothing to publish', 'up to date, skipped');
  expectAll(
    (await call('status')).stdout,
    /Release +2, published/,
    /quarantine\.silver_orders +2/,
    /Rejected +odd/,
  );
  expectAll(
    (await call('files')).stdout,
    /orders_1\.csv +orders +replaced by \d/,
    /orders_3\.csv +orders +duplicate of \d/,
  );
  expectAll(
    (await call('history')).stdout,
    /unchanged[\s\S]* 2 +published.*1 rejected[\s\S]* 1 +published/,
  );
  expectAll((await call('history', '1')).stdout, 'loaded orders_1.csv');
});

test('status forgets a rejection once the file has been mended', async () => {
  const { project, land } = shop();
  for (const broken of ['a,b\n', 'c,d\n']) {
    land('orders_1.csv', broken);
    await run({ project, quietMs: 0 });
  }
  expect((await status({ project })).rejected.map(({ reason }) => reason)).toEqual([
    expect.stringMatching(/^the required column "id" is missing \(found: "c", "d"\)/),
    expect.stringContaining('"a", "b"'),
  ]);
  land('orders_1.csv', ORDERS);
  await run({ project, quietMs: 0 });
  expect((await status({ project })).rejected).toEqual([]);
});

test('a blocked run shows the check, its files and rows, and --allow lets it through', async () => {
  const { call } = shop({
    tables: { 'silver.orders': { checks: { small: 'FROM silver.orders WHERE total > 15' } } },
  });
  const blocked = await call('run');
  expect(blocked.status).toBe(1);
  expectAll(
    blocked.stdout,
    'FAILED silver.orders.small',
    'files: orders_1.csv',
    /2 +Oslo +2024-01-02 +20\.00/,
    'Blocked. Nothing is published.',
  );
  expectAll(
    (await call('status')).stdout,
    /Waiting +1 file: orders_1\.csv/,
    /Last run +blocked/,
    'FAILED silver.orders.small',
  );
  const allowed = await call('run', '--allow', 'silver.orders.small');
  expect(allowed.status).toBe(0);
  expectAll(allowed.stdout, 'allowed silver.orders.small', 'Published release 1');
});

test('options reach the run from before and after the command, and status sees stale tables and edits', async () => {
  const { project } = shop();
  const lake = join(tempFolder(), 'other lake');
  const call = (...args) => crisol(['--project', project, ...args, '--lake', lake]);
  const json = async (...args) => JSON.parse((await call('--json', ...args)).stdout);
  const inbox = writeFiles(tempFolder(), {
    'a/orders.csv': ORDERS,
    '.DS_Store': '',
    '~$orders.csv': '',
    'b.txt': 'x',
  });
  expect(await json('drop', inbox, '--into', 'shop/')).toMatchObject([
    { path: 'shop/a/orders.csv', source: 'orders' },
    { path: 'shop/b.txt', problem: expect.stringContaining('matches no source') },
  ]);
  expect(
    await json('run', '--param', 'least=6.25', '--process-date', '2024-02-29', '--memory', '1GB'),
  ).toMatchObject({
    release: 1,
    params: { least: '6.25' },
    processDate: '2024-02-29',
  });
  await call('run', '--select', 'silver.*');
  expect((await call('query', 'FROM gold.cities')).stderr).toContain('Stale: gold.cities');
  const { tables, edited } = await json('status');
  expect([tables.filter(({ stale }) => stale).map(({ name }) => name), edited]).toEqual([
    ['gold.cities', 'gold.biggest'],
    false,
  ]);
  writeFiles(project, { 'gold/more.sql': 'SELECT 1 AS one' });
  expect((await json('status')).edited).toBe(true);
  expect(readdirSync(join(project, 'lake'))).toEqual(['landing']);
});

const { call } = shop();
test.each([
  [['stauts'], 'Did you mean status?'],
  [['run', '--layer', 'copper'], 'bronze, silver, gold'],
  [['run', '--param', 'least'], 'name=value'],
  [['run', '--param', 'leest=1'], 'least'],
  [['run', '--process-date', '2023-02-29'], 'a real date'],
  [['run', '--memory', 'lots'], '512MB'],
  [['query', 'SELECT', '1'], 'Put the SQL in quotes'],
  [['query', 'SELECT 1', '--output', 'a.pdf'], '.csv, .xlsx or .parquet'],
  [['drop', 'nothing.csv'], 'There is no file or folder "nothing.csv"'],
  [['drop', 'macros.sql', '--into', '../x'], 'leads out of landing'],
  [['status', '--lake', 'pipeline.ts'], 'There is no lake at'],
  [['status', '--project', 'nowhere'], 'go there, or name that folder with --project'],
  [['history', 'nonesuch'], 'no record of a run'],
])('%j is a wrong call that names the fix', async (args, hint) => {
  const { status, stdout, stderr } = await call(...args);
  expect([status, stdout]).toEqual([2, '']);
  expect(stderr).toContain(hint);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test('an invalid pipeline is told with file and line, also as JSON', async () => {
  expect((await call('validate')).stdout).toMatch(/is valid: 1 source, 3 tables, 2 checks/);
  const { status, stdout, stderr } = await shop({
    files: { 'gold/x.sql': 'SELECT\n  nope FROM silver.orders' },
  }).call('validate', '--json');
  expect([status, JSON.parse(stdout).problems]).toMatchObject([
    2,
    [{ file: 'gold/x.sql', line: 2 }],
  ]);
  expect(stderr).toMatch(/^gold\/x\.sql:2: /);
});

function start(project, ...args) {
  const child = spawn(process.execPath, [CLI, ...args, '--json'], { cwd: project });
  onTestFinished(() => void child.kill('SIGKILL'));
  return { child, closed: once(child, 'close') };
}

test('Ctrl-C ends a run on the record, and frees the lake', async () => {
  const api = await serve(() => started.child.kill('SIGINT'));
  onTestFinished(() => api.close());
  const project = makeProject({
    sources: { slow: { http: { url: api.url }, columns: { a: { type: 'text' } } } },
  });
  const started = start(project, 'run');
  expect(await started.closed).toEqual([1, null]);
  const { lastRun, running } = JSON.parse(
    (await crisol(['status', '--json'], { cwd: project })).stdout,
  );
  expect([lastRun.status, running]).toEqual(['interrupted', null]);
});

test('watch runs on each drop and edit, and outlives a broken pipeline', async () => {
  const { project, land } = shop();
  const { child, closed } = start(project, 'watch');
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const next = async () => JSON.parse((await lines.next()).value);
  expect(await next()).toMatchObject({ cause: { kind: 'start' }, record: { release: 1 } });
  land('new/orders_2.csv', 'id,city,day,total\n4,Rome,2024-01-03,1.00\n');
  expect(await next()).toMatchObject({
    cause: { kind: 'drop', path: 'new/orders_2.csv' },
    record: { release: 2 },
  });
  writeFiles(project, { 'gold/n.sql': 'SELECT nope' });
  expect(await next()).toMatchObject({
    cause: { kind: 'edit' },
    error: expect.stringContaining('gold/n.sql:1'),
  });
  writeFiles(project, { 'gold/n.sql': 'SELECT count(*) AS n FROM silver.orders' });
  expect(await next()).toMatchObject({ record: { release: 3 } });
  child.kill('SIGINT');
  expect(await closed).toEqual([0, null]);
  expect([
    await rowsOf(project, 'FROM gold.n'),
    existsSync(join(project, 'lake/landing/new/orders_2.csv')),
  ]).toEqual([[['4']], false]);
});
