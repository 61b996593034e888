import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { launchChromium, noChromium, openReport, settled, visit } from '../support/browser.ts';
import { writeFiles } from '../support/project.ts';
import { tier } from '../support/tiers.ts';
import {
  card,
  cellsOf,
  downloadedCsv,
  paintedIn,
  tooltipAt,
  watchCanvases,
  widget,
} from './reading.ts';
import { makeShop, SALES } from './shop.ts';

tier('the report in a browser', noChromium, () => {
  let browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
  afterAll(() => browser?.close());

  describe('of a small shop', () => {
    const shop = makeShop();
    beforeAll(async () => {
      shop.drop(
        'a.csv',
        '1,2025-01-10,Tea,10.10',
        '2,2025-01-31,=1+1,0.20',
        '3,2025-02-01,,4',
        '4,2025-02-03,"Jam, ""red""",7',
        '5,2025-02-03,Tea,-1',
        '6,soon,Tea,1',
        '7,"""later""",Tea,1',
      );
      expect((await shop.crisol('run')).status).toBe(0);
    });

    test('filters are set by keyboard, kept in the URL, and reset', async () => {
      const { page, trouble } = await openReport(browser, shop.path);
      expect(await card(page, 'Sales')).toBe('$21.30');
      await page.getByLabel('Day from').fill('2025-01-31');
      await page.locator('summary').focus();
      // Past All, to the first and the last of: =1+1, Jam, Tea, no value.
      for (const key of ['Enter', 'Tab', 'Tab', 'Space', 'Tab', 'Tab', 'Tab', 'Space', 'Escape'])
        await page.keyboard.press(key);
      expect(await card(page, 'Sales')).toBe('$4.20');
      expect(await page.evaluate(() => document.activeElement.textContent)).toBe(
        '=1+1, (no value)',
      );

      await page.reload();
      await settled(page);
      expect(await card(page, 'Sales')).toBe('$4.20');
      expect(await page.getByLabel('Day from').inputValue()).toBe('2025-01-31');
      await page.getByRole('button', { name: 'Reset filters' }).press('Enter');
      expect(await card(page, 'Sales')).toBe('$21.30');
      expect(new URL(page.url()).hash).toBe('#/dashboards/Sales');
      expect(trouble).toEqual([]);
    });

    test('a filter that leaves nothing says so, and a mangled link opens the first dashboard', async () => {
      const { page, trouble } = await openReport(
        browser,
        shop.path,
        '#/dashboards/Sales?product=Gone',
      );
      expect(await card(page, 'Sales')).toBe('—');
      expect(await page.locator('.empty').allTextContents()).toEqual(
        Array(2).fill('No rows match these filters.'),
      );
      await visit(page, '#/nowhere/%E0?day.from=junk&grain.2=hour&sort.3=x');
      expect(await card(page, 'Sales')).toBe('$21.30');
      expect(trouble).toEqual([]);
    });

    test('a longer grain adds the days up, and says which periods are cut short', async () => {
      const { page } = await openReport(browser, shop.path);
      const chart = widget(page, 'Sales over time');
      await chart.getByRole('button', { name: 'Month' }).click();
      await chart.getByRole('button', { name: 'Table' }).click();
      expect(await cellsOf(chart)).toEqual([
        ['Jan 2025', '$10.30'],
        ['Feb 2025', '$11.00'],
      ]);
      expect(await chart.locator('.note').textContent()).toBe(
        'Jan 2025 is counted from Jan 10, 2025. Feb 2025 is counted up to Feb 3, 2025.',
      );
    });

    test('a CSV keeps text from running as a formula', async () => {
      const { page } = await openReport(browser, shop.path);
      expect(await downloadedCsv(page, 'Sales by product')).toBe(
        '\ufeffProduct,Sales\r\nTea,10.10\r\n"Jam, ""red""",7.00\r\n,4.00\r\n\'=1+1,0.20\r\n',
      );
    });

    test('the catalog accounts for every row, and traces a dashboard to its files', async () => {
      const { page, trouble } = await openReport(browser, shop.path, '#/status');
      expect(await cellsOf(widget(page, 'Rows of each table'))).toEqual([
        ['bronze.orders', '7', '0', '2', '5', 'current'],
        ['silver.orders', '5', '0', '1', '4', 'current'],
      ]);
      await visit(page, '#/files');
      expect((await cellsOf(page))[0].toSpliced(4, 2)).toEqual([
        '1',
        'a.csv',
        'orders',
        'in force',
        '7',
        '5',
        '2',
        '0',
      ]);
      await visit(page, '#/quarantine');
      const reason = page.locator('details', { hasText: 'not_negative' });
      expect(await reason.innerText()).toContain('total >= 0');
      expect(await cellsOf(reason)).toEqual([['a.csv', '-1.00', '5', '2025-02-03', 'Tea']]);
      expect(await page.locator('details', { hasText: '6,soon,Tea,1' }).innerText()).toMatch(
        /^day: is not a valid date\s+2 rows/,
      );

      await visit(page, '#/lineage');
      await page.getByRole('link', { name: 'Sales, dashboard' }).focus();
      const traced = await page
        .locator('.step:not(.dimmed)')
        .evaluateAll((steps) => steps.map((step) => step.ariaLabel));
      expect(traced).toEqual([
        'orders, **/*.csv',
        'orders, bronze · 5 rows',
        'orders, silver · 4 rows',
        'Sales, dashboard',
      ]);

      await visit(page, '#/tables');
      await page.getByRole('searchbox').fill('DOLLARS');
      expect((await cellsOf(page)).map(([name]) => name)).toContain('silver.orders');
      expect((await cellsOf(page)).map(([name]) => name)).not.toContain('bronze.orders');
      await page.getByRole('link', { name: 'silver.orders', exact: true }).press('Enter');
      expect(await page.locator('pre').textContent()).toContain('FROM bronze.orders');
      expect(await cellsOf(widget(page, 'Columns'))).toContainEqual([
        'total',
        'DECIMAL(12,2)',
        'In dollars. Checked orders.',
        'bronze.orders.total',
      ]);
      expect((await cellsOf(widget(page, 'Checks')))[0].slice(0, 3)).toEqual([
        'plausible',
        'passed',
        'blocks',
      ]);
      expect(trouble).toEqual([]);
    });
  });

  test('a blocked run or a stale table is the first thing seen, until it is mended', async () => {
    const shop = makeShop();
    const seen = async (...args) => {
      await shop.crisol(...args);
      const { page, trouble } = await openReport(browser, shop.path);
      expect(trouble).toEqual([]);
      const text = await page.locator('main').innerText();
      await page.close();
      return text;
    };
    shop.drop('a.csv', '1,2025-01-10,Tea,5000');
    expect(await seen('run')).toMatch(
      /^The last run was blocked\. Nothing is published yet\..*silver\.orders\.plausible.*5000.*a\.csv\s+not published/s,
    );
    shop.drop('a.csv', '1,2025-01-10,Tea,50');
    expect(await seen('run')).toMatch(/^Sales.*\$50\.00/s);
    shop.drop('b.csv', '2,2025-01-11,Tea,7000');
    expect(await seen('run')).toMatch(
      /^The last run was blocked\. These figures are still those of release 1\..*\$50\.00/s,
    );
    shop.drop('b.csv', '2,2025-01-11,Tea,70');
    expect(await seen('run', '--layer', 'bronze')).toMatch(
      /^An earlier run was blocked.*1 table is stale.*silver\.orders.*\$50\.00/s,
    );
    expect(await seen('run')).toMatch(/^Sales.*\$120\.00/s);
    writeFiles(shop.project, { 'lake/landing/notes.txt': 'hello' });
    expect(await seen('run')).toMatch(
      /^1 file was rejected, and is not in these figures\.\s+notes\.txt/,
    );
  });

  test("markup in a user's text shows as text on every page, tooltips included", async () => {
    const markup = '</script><img src=x onerror=alert(1)>';
    const shop = makeShop({
      description: markup,
      dashboards: {
        [markup]: {
          ...SALES,
          description: markup,
          labels: { product: markup },
          measures: { sales: { sum: 'total', label: markup, format: { unit: markup } } },
          widgets: [
            { card: 'sales', title: `<!--<script>${markup}` },
            { bar: ['sales', 'sales'], by: 'product', title: 'Bars', width: 'full' },
            { table: 'sales', by: 'product' },
          ],
        },
      },
      files: {
        'silver/orders.sql': `SELECT id, day, product, total, _file FROM bronze.orders -- ${markup}`,
      },
    });
    // Windows has no such file names.
    const name = process.platform === 'win32' ? 'a' : markup;
    shop.drop(
      `${name}.csv`,
      `1,2025-01-10,${markup},10`,
      `2,2025-01-10,${markup},-1`,
      `3,${markup},Tea,1`,
    );
    await shop.crisol('run');
    writeFiles(shop.project, {
      [`lake/landing/${name}.txt`]: markup,
      'lake/landing/b.csv': `id,day,product,total,${markup}\n4,2025-01-10,${markup},5000,x\n`,
    });
    expect((await shop.crisol('run')).status).toBe(1);

    // Without the page's security policy, which would hide a lapse.
    const { page, trouble } = await openReport(browser, shop.path, '#/runs', { bypassCSP: true });
    await watchCanvases(page);
    const links = await page
      .locator('nav a, tbody a')
      .evaluateAll((all) => all.map((link) => link.hash));
    for (const href of [...links.filter((link) => link !== '#/runs'), '#/tables/silver.orders']) {
      await visit(page, href);
      if (name === markup)
        expect(await page.locator('.page').textContent(), href).toContain(markup);
      expect(await page.locator('img').count()).toBe(0);
    }
    await visit(page, links[0]);
    expect(await page.title()).toContain(markup);
    expect(await paintedIn(widget(page, 'Bars'))).toContain(markup);
    expect((await tooltipAt(widget(page, 'Bars'), 0.5, 0.2)).split('\n').slice(0, 2)).toEqual([
      markup,
      markup,
    ]);
    expect(await page.locator('img').count()).toBe(0);
    expect(trouble).toEqual([]);
  });
});
