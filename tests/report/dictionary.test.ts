import { expect, test } from 'vitest';
import { launchChromium, noChromium, openReport, settled } from '../support/browser.ts';
import { tier } from '../support/tiers.ts';
import { cellsOf, widget as panel } from './reading.ts';
import { makeShop, SALES } from './shop.ts';

tier('the data dictionary in a browser', noChromium, () => {
  test('leads from a column up to its source and down to its widgets', async () => {
    const best = {
      data: 'gold.best',
      measures: { all: { sum: 'total' }, n: { count: true }, each: { ratio: ['all', 'n'] } },
      widgets: [{ card: 'each' }, { card: 'n' }],
    };
    const shop = makeShop({
      dashboards: { Sales: SALES, Best: best },
      files: { 'gold/best.sql': 'SELECT total, 1 AS one FROM silver.orders ORDER BY 1 LIMIT 3' },
    });
    shop.drop('a.csv', '1,2025-01-10,Tea,10.10');
    expect((await shop.crisol('run')).status).toBe(0);
    const browser = await launchChromium();
    try {
      const { page, trouble } = await openReport(browser, shop.path, '#/tables/gold.best', {
        viewport: { width: 360, height: 800 },
      });
      const linesIn = async (title) => (await panel(page, title).innerText()).split(/\n+/).slice(1);
      const follow = async (name, heading = name) => {
        await page.getByRole('link', { name, exact: true }).click();
        await page.getByRole('heading', { name: heading, exact: true }).waitFor();
        await settled(page);
        expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
      };
      expect(await cellsOf(panel(page, 'Columns'))).toEqual([
        ['total', 'DECIMAL(12,2)', 'In dollars. Checked orders.', 'silver.orders.total'],
        ['one', 'INTEGER', '', ''],
      ]);
      expect((await linesIn('How it is kept up to date'))[0]).toMatch(/rebuilt whole.*LIMIT/);

      await follow('total', 'gold.best.total');
      expect(await linesIn('Comes from')).toEqual([
        'silver.orders.total',
        'bronze.orders.total',
        'the files of orders: **/*.csv',
      ]);
      await follow('bronze.orders.total');
      expect(await linesIn('Feeds')).toEqual([
        'silver.orders.total',
        'Sales (dashboard): Sales · Sales over time · Sales by product',
        'gold.best.total',
        'Best (dashboard): Each',
      ]);
      await follow('silver.orders.total');
      await follow('silver.orders');
      expect((await linesIn('How it is kept up to date'))[0]).toMatch(/updated in part/);
      await follow('day', 'silver.orders.day');
      expect(await linesIn('Feeds')).toEqual(['Sales (dashboard): Sales over time · a filter']);
      expect(trouble).toEqual([]);
    } finally {
      await browser.close();
    }
  });
});
