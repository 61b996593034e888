import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { beforeAll, expect, test } from 'vitest';
import { query, run, UsageError } from '../../src/index.ts';
import { META_NAMES } from '../../src/query/meta/meta-tables.ts';
import { filesUnder, rowsOf } from '../support/lake-rows.ts';
import { CLI } from '../support/project.ts';
import { shop } from './shop.ts';

const { project, call, land } = shop();
let blocked;
beforeAll(async () => {
  await run({ project, quietMs: 0 });
  land('orders_2.csv', 'id,city,day,total\n4,Oslo,2024-01-03,1.00\nfive,Oslo,2024-01-03,1.00\n');
  land('notes.txt', 'hello');
  await run({ project, quietMs: 0 });
  land('orders_3.csv', 'id,city,day,total\n1,Rome,2024-01-04,7.00\n');
  blocked = await run({ project, quietMs: 0 });
});

test('prints a table, CSV or JSON', async () => {
  const sql = 'FROM gold.cities ORDER BY city;';
  expect((await call('query', sql)).stdout).toBe(
    'city  sales\n────  ─────\nLima  15.75\nOslo  21.00\n(2 rows)\n',
  );
  expect((await call('query', sql, '--format', 'csv')).stdout).toBe(
    'city,sales\nLima,15.75\nOslo,21.00\n',
  );
  expect(JSON.parse((await call('--json', 'query', sql)).stdout)).toEqual([
    { city: 'Lima', sales: '15.75' },
    { city: 'Oslo', sales: '21.00' },
  ]);
  expect((await call('query', 'FROM gold.cities WHERE false', '--json')).stdout).toBe('[]\n');
});

test('keeps every value exact', async () => {
  const sql = `SELECT 9007199254740993 AS big, 1 AS "2024", 1.1::FLOAT AS f, '' AS empty, NULL AS nothing, e'=a,"b"\\n' AS rowid,
    TIMESTAMPTZ '2024-01-01 00:00:00.000001+01' AS t, [1, 2] AS list`;
  expect((await call('query', sql, '--format', 'json')).stdout).toBe(
    '[\n{"big":"9007199254740993","2024":1,"f":1.1,"empty":"","nothing":null,"rowid":"=a,\\"b\\"\\n","t":"2023-12-31 23:00:00.000001+00","list":[1,2]}\n]\n',
  );
  expect((await call('query', sql, '--format', 'csv')).stdout).toBe(
    'big,2024,f,empty,nothing,rowid,t,list\n9007199254740993,1,1.1,"",,"=a,""b""\n",2023-12-31 23:00:00.000001+00,"[1, 2]"\n',
  );
});

test('control characters do not reach the terminal', async () => {
  const sql = `SELECT chr(27) || '[2J' || chr(155) || chr(10) AS "a\u001b"`;
  expect((await call('query', sql)).stdout).toMatch(/^a\\u001b\n─+\n\\u001b\[2J\\u009b\\n\n/);
  const { stdout } = await call('query', sql, '--json');
  expect(stdout).not.toContain('\u009b');
  expect(JSON.parse(stdout)).toEqual([{ 'a\u001b': '\u001b[2J\u009b\n' }]);
});

test.each([
  ['FROM GOLD."Biggest"', [['Oslo', '42.00']]],
  ["SELECT doubled(2), getvariable('least')", [[4, '0.00']]],
  ['PIVOT (SELECT city, total FROM silver.orders) ON city USING sum(total)', [['15.75', '21.00']]],
  ['SELECT column_name FROM (DESCRIBE gold.cities) -- why not', [['city'], ['sales']]],
  ["SELECT max FROM (SUMMARIZE silver.orders) WHERE column_name = 'total'", [['20.00']]],
  [
    "SELECT name FROM (SHOW ALL TABLES) WHERE schema = 'gold' ORDER BY name",
    [['biggest'], ['cities']],
  ],
  [
    'SELECT path, state, rows_read, rows_quarantined FROM meta.files ORDER BY seq',
    [
      ['orders_1.csv', 'in force', '3', '0'],
      ['orders_2.csv', 'in force', '2', '1'],
    ],
  ],
  ['SELECT status FROM meta.runs ORDER BY started_at', [['published'], ['published'], ['blocked']]],
  ['SELECT r.path, w.path FROM meta.rejected r, meta.waiting w', [['notes.txt', 'orders_3.csv']]],
  ["SELECT rows FROM meta.tables WHERE name = 'silver.orders'", [['4']]],
])('%s', async (sql, rows) => {
  expect(await rowsOf(project, sql)).toEqual(rows);
});

test.each(META_NAMES)('%s has a value in each of its first two columns', async (name) => {
  expect((await rowsOf(project, `FROM ${name}`))[0].slice(0, 2)).not.toContain(null);
});

test('reads an earlier release, and what a blocked run built', async () => {
  const count = async (...choice) =>
    (await call('query', 'SELECT count(*) AS n FROM bronze.orders', '--format', 'csv', ...choice))
      .stdout;
  expect([
    await count('--release', '1'),
    await count(),
    await count('--run', blocked.runId),
  ]).toEqual(['n\n3\n', 'n\n4\n', 'n\n5\n']);
  await expect(query({ project, sql: 'SELECT 1', release: 9 })).rejects.toThrow(
    'There is no release 9',
  );
  await expect(query({ project, sql: 'SELECT 1', run: '../x' })).rejects.toThrow(
    'There is no run "../x"',
  );
});

test('changes nothing, whatever it is given', async () => {
  const before = filesUnder(project);
  const target = join(project, 'lake/gold/x.csv');
  for (const sql of [
    'DELETE FROM silver.orders',
    'CREATE TABLE x AS SELECT 1',
    `COPY (SELECT 1) TO '${target}'`,
    `SELECT 1; COPY (SELECT 1) TO '${target}'`,
    `SELECT 1) TO '${target}' --`,
    `ATTACH '${target}'`,
    `FROM enable_logging(storage_path = '${target}')`,
    `FROM enable_logging/**/(storage_path = '${target}')`,
    `FROM read_text('${join(project, 'pipeline.ts')}')`,
    ' ; ',
  ]) {
    await expect(query({ project, sql }), sql).rejects.toThrow(UsageError);
  }
  expect(filesUnder(project)).toEqual(before);
});

test.each([
  ['FROM orders', 'Did you mean bronze.orders or silver.orders?'],
  ['FROM gold.citis', 'Did you mean "gold.cities"?'],
  ['SELECT sale FROM gold.cities', '"sales"'],
  ["SELECT getvariable('leest')", 'There is no parameter "leest"'],
  ['SELEC 1', 'not valid SQL'],
])('%s is answered with a hint', async (sql, hint) => {
  await expect(query({ project, sql })).rejects.toThrow(hint);
});

test('a large result keeps its order, and a late error yields no rows at all', async () => {
  const { stdout } = await call(
    'query',
    'FROM range(500000) ORDER BY range DESC',
    '--format',
    'csv',
  );
  expect(
    stdout === `range\n${Array.from({ length: 500_000 }, (_, at) => 499_999 - at).join('\n')}\n`,
  ).toBe(true);
  const failed = await call(
    'query',
    "SELECT if(range = 900000, error('late'), range) FROM range(1000000)",
    '--format',
    'csv',
  );
  expect(failed).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining('late') });
});

function start(stdout) {
  const child = spawn(process.execPath, [CLI, 'query', 'FROM range(900000)', '--format', 'csv'], {
    cwd: project,
    stdio: ['ignore', stdout, 'pipe'],
  });
  return {
    child,
    ended: Promise.all([once(child, 'close').then(([status]) => status), text(child.stderr)]),
  };
}

test('a reader that stops early is no error', async () => {
  const { child, ended } = start('pipe');
  child.stdout.once('data', () => child.stdout.destroy());
  expect(await ended).toEqual([0, '']);
});

test.runIf(existsSync('/dev/full'))('a full disk is told in a line', async () => {
  const full = openSync('/dev/full', 'w');
  expect(await start(full).ended).toEqual([1, expect.stringMatching(/^The disk is full\..*\n$/)]);
  closeSync(full);
});
