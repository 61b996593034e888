// One lake goes through a series of mishaps. After each, `status` and the page must tell the same.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, test, vi } from 'vitest';
import { statusSummary } from '../../src/cli/summaries/status-summary.ts';
import { amendFiles, report, resume, rollback, run, status } from '../../src/index.ts';
import { launchChromium, noChromium, openReport, settled, visit } from '../support/browser.ts';
import { makeProject, pipelineText, tempFolder, writeFiles } from '../support/project.ts';
import { ROOT, tier } from '../support/tiers.ts';
import { cellsOf, widget } from './reading.ts';
import { SALES } from './shop.ts';

const DAY_MS = 86_400_000;
const TODAY = new Date().toISOString().slice(0, 10);
const columns = {
  id: { type: 'integer', required: true },
  day: { type: 'date' },
  product: { type: 'text' },
  total: { type: 'decimal(12,2)' },
};
const declaration = (checks = {}) => ({
  sources: { orders: { match: '*.csv', onSameName: 'replace', columns } },
  tables: {
    'silver.orders': {
      key: ['id'],
      rules: { not_negative: 'total >= 0' },
      checks: {
        steady: { rowCountChange: { maxDrop: 0.1 } },
        recent: { freshness: { column: 'day', maxAge: '3 days' } },
        ...checks,
      },
    },
  },
  dashboards: { Sales: SALES },
});

tier("the lake's state, in status and in the report", noChromium, () => {
  const project = makeProject(declaration(), {
    'macros.sql': 'CREATE MACRO with_tax(amount) AS amount * 1.2;',
    'silver/orders.sql': 'SELECT id, day, product, total, _file FROM bronze.orders',
    'gold/takings.sql': 'SELECT with_tax(sum(total)) AS total FROM silver.orders',
  });
  const path = join(project, 'lake/reports/index.html');
  const drop = (name, ...rows) =>
    writeFiles(project, {
      [`lake/landing/${name}`]: `id,day,product,total\n${rows.map(([id, total]) => `${id},${TODAY},Tea,${total}\n`).join('')}`,
    });
  const ran = async (options) => (await run({ project, quietMs: 0, ...options })).status;
  const said = async () =>
    statusSummary(await status({ project }))
      .map((line) => line.text ?? line)
      .join('\n');
  let browser;
  const open = async (fragment = '#/status') => {
    const { page, trouble } = await openReport(browser, path, fragment);
    expect(trouble).toEqual([]);
    return page;
  };
  const banners = (page) => page.locator('.alert strong').allTextContents();
  const firstCells = async (page, title) =>
    (await cellsOf(widget(page, title))).map(([first]) => first);

  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterEach(async () => {
    vi.useRealTimers();
    await Promise.all(browser.contexts().map((context) => context.close()));
  });
  afterAll(() => browser?.close());

  test('a file that was mended and loaded is no longer rejected, and until then no run hides it', async () => {
    drop('a.csv', [1, 10], [2, 20]);
    writeFiles(project, { 'lake/landing/b.csv': 'product\nTea\n' });
    await ran();
    await ran();
    await report({ project });
    expect(await banners(await open())).toEqual([
      '1 file was rejected, and is not in these figures.',
    ]);
    drop('b.csv', [3, 30]);
    expect(await ran()).toBe('published');
    const page = await open('#/files');
    expect(await banners(page)).toEqual([]);
    expect(await page.locator('main').innerText()).not.toMatch(/rejected/i);
    expect(await said()).toMatch(/Up to date\.$/);
  });

  test('the dictionary has the macros, and each table those that it calls', async () => {
    const page = await open('#/tables');
    expect(await widget(page, 'Macros').textContent()).toMatch(
      /with_tax.*amount \* 1\.2.*gold\.takings/,
    );
    await visit(page, '#/tables/gold.takings');
    expect(await widget(page, 'Macros').count()).toBe(1);
    await visit(page, '#/tables/silver.orders');
    expect(await widget(page, 'Macros').count()).toBe(0);
  });

  test('a preview that fails changes nothing that is said', async () => {
    const before = await status({ project });
    const draft = makeProject(declaration({ none: 'FROM silver.orders' }), {
      'silver/orders.sql': 'SELECT id, day, product, total FROM bronze.orders',
    });
    expect(await ran({ project: draft, lake: join(project, 'lake'), preview: true })).toBe(
      'blocked',
    );
    expect(await status({ project })).toEqual(before);
    await report({ project });
    const page = await open();
    expect(await page.locator('main').innerText()).not.toMatch(/blocked/);
    await visit(page, '#/runs');
    expect((await cellsOf(page))[0][1]).toBe('blocked --preview');
  });

  test("a blocked run's pages have its waiting files, its quarantined rows and only the files at fault", async () => {
    drop('c.csv', [3, 31], [4, -1], [5, 'free']);
    drop('innocent.csv', [6, 60]);
    expect(await ran()).toBe('blocked');
    const page = await open();
    expect(await firstCells(page, 'Waiting files')).toEqual(['c.csv', 'innocent.csv']);
    expect(await page.getByText('The rows come from').textContent()).toBe(
      'The rows come from b.csv, c.csv',
    );
    await page.getByRole('link', { name: 'Details' }).click();
    await page.getByRole('heading', { name: 'Run of' }).waitFor();
    expect((await cellsOf(widget(page, 'Files'))).find(([name]) => name === 'c.csv')).toEqual([
      'c.csv',
      'not published',
      '3',
      '2',
      '1',
      '0',
    ]);
    const quarantined = (await cellsOf(widget(page, 'Tables'))).map((cells) => [
      cells[0],
      cells[4],
    ]);
    expect(Object.fromEntries(quarantined)).toMatchObject({
      'bronze.orders': '1',
      'silver.orders': '1',
    });
  });

  test('neither a good preview, a partial run nor Ctrl-C clears a block, and Ctrl-C leaves a banner', async () => {
    expect(await ran({ preview: true, allow: ['silver.orders.key'] })).toBe('previewed');
    expect(await ran({ layer: 'gold' })).toBe('unchanged');
    expect(await said()).toMatch(/Earlier +blocked.*FAILED silver\.orders\.key/s);
    drop('c.csv', [4, 40]);
    const stop = new AbortController();
    expect(await ran({ signal: stop.signal, onProgress: () => stop.abort() })).toBe('interrupted');
    expect(await banners(await open())).toEqual([
      'The last run was interrupted. These figures are still those of release 2.',
      'An earlier run was blocked, and no run since has done its work.',
    ]);
  });

  test('partial runs end a block once they have done the blocked work', async () => {
    const stopped = async () =>
      (await status({ project })).stoppedRuns.map((record) => record.status);
    await ran({ layer: 'bronze' });
    expect(await stopped()).toEqual(['interrupted', 'blocked']);
    await ran({ layer: 'silver' });
    expect(await stopped()).toEqual(['interrupted']);
    await ran({ layer: 'gold' });
    expect(await banners(await open())).toEqual([]);
  });

  test('a check that warned keeps its rows through later runs', async () => {
    const dear = { sql: 'FROM silver.orders WHERE total = 60', severity: 'warn' };
    writeFiles(project, { 'pipeline.ts': pipelineText(declaration({ dear })) });
    await ran();
    writeFiles(project, { 'gold/takings.sql': 'SELECT sum(total) AS total FROM silver.orders' });
    expect(await ran()).toBe('published');
    expect(await cellsOf(widget(await open(), 'Check silver.orders.dear warned'))).toEqual([
      ['6', TODAY, 'Tea', '60.00', 'innocent.csv'],
    ]);
    expect(await said()).toMatch(/warning silver\.orders\.dear.*files: innocent\.csv.*60\.00/s);
    writeFiles(project, { 'pipeline.ts': pipelineText(declaration()) });
  });

  test('a withdrawn file is named for as long as any table has its rows', async () => {
    const withdrawn = await amendFiles({ project, amendment: 'withdraw', files: ['c.csv'] });
    expect(withdrawn.run.status).toBe('blocked');
    const page = await open();
    expect(await banners(page)).toContain('1 withdrawn file is still in these figures.');
    expect(await page.locator('main').innerText()).toMatch(
      /c\.csv.*left its rows in the figures\s+not removed/s,
    );
    await ran({ layer: 'bronze' });
    await ran({ layer: 'silver', allow: ['steady'] });
    expect(await said()).toMatch(/c\.csv is withdrawn, but its rows are still in gold\.takings\n/);
    await ran();
    expect(await said()).not.toContain('c.csv');
  });

  test('a rollback says which release is shown, and that it brought a withdrawn file back', async () => {
    const { release } = await rollback({ project, to: 5 });
    const page = await open('');
    expect(await banners(page)).toContain(
      'These are the figures of release 5, because the lake was rolled back to it.',
    );
    expect(await page.locator('.identity').innerText()).toContain(
      `Release ${release}, rolled back to 5`,
    );
    expect(await said()).toMatch(
      /tables of release 5.*c\.csv is withdrawn, but .* bronze\.orders, silver\.orders, gold/s,
    );
    await resume({ project });
    await ran({ allow: ['steady'] });
    expect((await status({ project })).release.rollback).toBeUndefined();
  });

  test('a page opened days later says how old it is, and which check has lapsed', async () => {
    const lapsed =
      'The data is out of date: the freshness check silver.orders.recent does not pass.';
    const later = Date.now() + 5.5 * DAY_MS;
    const page = await open('');
    expect(await banners(page)).not.toContain(lapsed);
    await page.clock.setFixedTime(later);
    await page.reload();
    await settled(page);
    expect((await banners(page)).slice(-2)).toEqual([lapsed, 'This page is 5 days old.']);

    vi.useFakeTimers({ toFake: ['Date'], now: later });
    await report({ project });
    vi.useRealTimers();
    expect(await banners(await open(''))).toContain(lapsed);
  });

  test('a lost release is announced', async () => {
    rmSync(join(project, 'lake/_releases/2.json'));
    expect(await said()).toMatch(/has lost release 2 /);
    await report({ project });
    expect((await banners(await open()))[0]).toMatch(/^The lake has lost a release/);
  });

  test("the Iowa example's lineage fits a laptop's screen at full size", async () => {
    const place = { project: join(ROOT, 'examples/iowa-liquor'), lake: tempFolder() };
    await run({ ...place, offline: true });
    const { page } = await openReport(browser, join(place.lake, 'reports/index.html'), '#/lineage');
    const sizes = await page
      .locator('.lineage text')
      .evaluateAll((texts) =>
        texts.map((text) => parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a),
      );
    expect(sizes.length).toBeGreaterThan(50);
    expect(Math.min(...sizes)).toBeGreaterThanOrEqual(12);
    expect(
      await page.locator('.scroller').evaluate((box) => box.scrollWidth - box.clientWidth),
    ).toBe(0);
  });
});
