import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { openStore } from '../../src/storage/open-store.ts';
import { crisol, tempFolder, writeFiles } from '../support/project.ts';
import { noS3, useS3 } from '../support/s3.ts';
import { tier } from '../support/tiers.ts';
import { makeShop, SALES } from './shop.ts';

const contentOf = (path) =>
  JSON.parse(/id="content">(.*?)<\/script>/s.exec(readFileSync(path, 'utf8'))[1]);

test('--dashboards-only leaves out quarantined rows, file names, SQL and messages, but not the warning', async () => {
  const shop = makeShop();
  shop.drop('private-name.csv', '1,2025-01-10,Tea,10', '2,2025-01-10,HeldBack,-1');
  await shop.crisol('run');
  shop.drop('private-name-2.csv', '3,2025-01-10,Implausible,5000');
  await shop.crisol('run');
  const output = join(tempFolder(), 'new folder/managers.html');
  const { stdout } = await shop.crisol('report', '--dashboards-only', '--output', output, '--json');
  expect(JSON.parse(stdout)).toMatchObject({
    path: output,
    release: 1,
    dashboards: ['Sales'],
    warnings: [],
  });
  for (const secret of ['HeldBack', 'Implausible', 'private-name', 'FROM bronze.orders']) {
    expect(readFileSync(shop.path, 'utf8').includes(secret), secret).toBe(true);
    expect(readFileSync(output, 'utf8').includes(secret), secret).toBe(false);
  }
  expect(contentOf(output).alerts).toEqual([
    { level: 'error', title: expect.stringContaining('blocked') },
  ]);
});

test('before any run there is a report that says so, but no dashboards to share', async () => {
  const shop = makeShop();
  expect(await shop.crisol('report', '--no-open')).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('Nothing is published yet'),
  });
  expect(contentOf(shop.path)).toMatchObject({ release: null, dashboards: [] });
  expect(await shop.crisol('report', '--no-open', '--dashboards-only')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('No release has a dashboard'),
  });
  expect(await shop.crisol('report', '--output', join(shop.project, 'pipeline.ts'))).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('.html'),
  });
});

test.skipIf(process.platform === 'win32')(
  'the report opens in the browser that BROWSER names',
  async () => {
    const shop = makeShop();
    const folder = writeFiles(tempFolder(), {
      browser: '#!/bin/sh\nprintf %s "$1" > "$0.opened"\n',
    });
    chmodSync(join(folder, 'browser'), 0o755);
    const report = (name) =>
      crisol(['report', '--project', shop.project], {
        env: { ...process.env, BROWSER: join(folder, name) },
      });
    expect((await report('missing')).status).toBe(0);
    await report('browser');
    await expect
      .poll(() => readFileSync(join(folder, 'browser.opened'), 'utf8'), { timeout: 20_000 })
      .toBe(pathToFileURL(shop.path).href);
  },
);

test('a widget whose data is too large names the column to coarsen, and costs nothing else', async () => {
  const widgets = [{ card: 'sales' }, { bar: 'sales', by: 'serial', data: 'gold.parts' }];
  const shop = makeShop({
    dashboards: { Sales: { ...SALES, widgets } },
    tables: { 'gold.parts': { view: true } },
    files: {
      'gold/parts.sql':
        'SELECT day, product, total, serial FROM silver.orders, range(1000001) AS r(serial)',
    },
  });
  shop.drop('a.csv', '1,2025-01-10,Tea,10');
  const { status, stdout } = await shop.crisol('run', '--json');
  expect(status).toBe(0);
  expect(JSON.parse(stdout).warnings).toEqual([
    expect.stringMatching(/"Sales by serial".*1,000,000 rows\. Coarsen "serial"/),
  ]);
  expect(contentOf(shop.path).dataSetProblems).toEqual([
    null,
    expect.stringContaining('Coarsen "serial"'),
  ]);
});

test('a report that cannot be written does not undo the release', async () => {
  const shop = makeShop({ files: { 'lake/reports': 'a file in the place of the folder' } });
  shop.drop('a.csv', '1,2025-01-10,Tea,10');
  const { status, stdout } = await shop.crisol('run', '--json');
  expect(status).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject({
    status: 'published',
    release: 1,
    warnings: [expect.stringMatching(/report/i)],
  });
  expect(existsSync(shop.path)).toBe(false);
});

test('the catalog stays small however many files and runs there are, and says how many it left out', async () => {
  const shop = makeShop();
  for (let file = 0; file < 2100; file++)
    shop.drop(`${String(file).padStart(4, '0')}.csv`, `${file},2025-01-10,Tea,1`);
  await shop.crisol('run');
  const records = join(shop.project, 'lake/_runs/records');
  const record = JSON.parse(readFileSync(join(records, readdirSync(records)[0]), 'utf8'));
  for (let run = 1000; run < 2000; run++) {
    const runId = `${record.runId}${run}`;
    writeFileSync(
      join(records, `${runId}.json`),
      run === 1999
        ? 'damaged'
        : JSON.stringify({ ...record, runId, files: record.files.slice(0, 150) }),
    );
  }
  const { stdout } = await shop.crisol('report', '--json');
  expect(JSON.parse(stdout).bytes).toBeLessThan(2.5e6);
  const { files, runs } = contentOf(shop.path).catalog;
  expect([files.items.length, files.total, files.items[0].path]).toEqual([2000, 2100, '2099.csv']);
  expect([runs.items.length, runs.total, runs.items[0].runId]).toEqual([
    49,
    1001,
    `${record.runId}1998`,
  ]);
  expect([runs.items[0].files.items.length, runs.items[0].files.total]).toEqual([100, 150]);
});

test('a check that warns is announced, with a link to its table', async () => {
  const checks = { recent: { freshness: { column: 'day', maxAge: '3 days' } } };
  const shop = makeShop({ tables: { 'silver.orders': { checks } } });
  shop.drop('a.csv', '1,2001-01-10,Tea,10');
  await shop.crisol('run');
  expect(contentOf(shop.path).alerts).toMatchObject([
    {
      level: 'warning',
      title: expect.stringContaining('silver.orders.recent'),
      page: ['tables', 'silver.orders'],
    },
  ]);
});

tier('a lake in S3', noS3, () => {
  const s3 = useS3();

  test('gets its report with each release, and the command builds a local copy without writing to it', async () => {
    const lake = await s3.newLake();
    const store = await openStore(lake);
    await store.put(
      'landing/a.csv',
      'id,day,product,total\n1,2025-01-10,Tea,10\n2,2025-01-10,HeldBack,-1\n',
    );
    await crisol(['run', '--project', makeShop().project, '--lake', lake], { node: s3.node });
    const before = await store.list('reports/');
    const { path, warnings } = JSON.parse(
      (await crisol(['report', '--lake', lake, '--json'], { node: s3.node })).stdout,
    );
    const copy = readFileSync(path, 'utf8');
    rmSync(dirname(path), { recursive: true });
    expect(warnings).toEqual([]);
    expect(copy.includes('HeldBack')).toBe(true);
    const undated = (html) => html.replace(/"writtenAt":"[^"]+"/, '');
    expect(undated(copy) === undated(String(await store.get('reports/index.html')))).toBe(true);
    expect(await store.list('reports/')).toEqual(before);
  });
});
