// The dashboards of the examples, on real data, in a real browser.
import { cpSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { launchChromium, noChromium, openReport, visit } from '../support/browser.ts';
import { REAL_INPUT } from '../support/expected.ts';
import { crisol, tempFolder } from '../support/project.ts';
import { noShared, ROOT, tier } from '../support/tiers.ts';
import { card, downloadedCsv, paintedIn, tooltipAt, watchCanvases, widget } from './reading.ts';

async function publish(example) {
  const lake = tempFolder();
  for (const [folder, from] of Object.entries(REAL_INPUT[example])) {
    cpSync(from, join(lake, 'landing', folder, statSync(from).isFile() ? basename(from) : ''), {
      recursive: true,
    });
  }
  const place = ['--project', join(ROOT, 'examples', example), '--lake', lake];
  const { stdout } = await crisol(['run', '--offline', '--json', ...place]);
  expect(JSON.parse(stdout)).toMatchObject({ status: 'published', warnings: [] });
  const query = async (text) =>
    JSON.parse((await crisol(['query', text, '--format', 'json', ...place])).stdout);
  return { path: join(lake, 'reports/index.html'), query };
}

const dollars = (amount) =>
  new Intl.NumberFormat('en-US', { style: 'currency', currency: 'USD' }).format(amount);
const percent = (share) => `${(share * 100).toFixed(2)}%`;

tier("the examples' dashboards", noShared ?? noChromium, () => {
  let browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  describe('online-retail', () => {
    let retail;
    let page;
    let trouble;
    beforeAll(async () => {
      retail = await publish('online-retail');
      ({ page, trouble } = await openReport(browser, retail.path));
      await watchCanvases(page);
    });

    test('opens on the Executive view, with the published totals, in under 5 MB', async () => {
      expect(await page.locator('h1').textContent()).toBe('Executive');
      expect(await card(page, 'Net sales')).toBe('$15,537,644.72');
      expect(await card(page, 'Orders')).toBe('25,900');
      expect(await widget(page, 'Orders').innerText()).toContain('Includes cancellations');
      expect(await card(page, 'Active customers')).toBe('4,372');
      expect(statSync(retail.path).size).toBeLessThan(5e6);
      expect(trouble).toEqual([]);
    });

    test.each([
      { grain: 'Day' },
      { from: '2011-03-15', to: '2011-06-30', grain: 'Month' },
      { countries: ['France'], grain: 'Year' },
      { from: '2011-11-01', countries: ['United Kingdom', 'EIRE', 'Japan'], grain: 'Day' },
      { from: '2010-12-01', to: '2010-12-01', grain: 'Day' },
    ])(
      'every card and chart equals SQL over the lines, under %j',
      async ({ from, to, countries = [], grain }) => {
        const conditions = [
          from && `invoice_date >= '${from}'`,
          to && `invoice_date <= '${to}'`,
          countries.length && `country IN ('${countries.join("', '")}')`,
        ];
        const lines = `silver.online_retail_usd WHERE ${conditions.filter(Boolean).join(' AND ') || 'true'}`;
        const net = 'sum(line_amount_usd)';
        const gross = 'sum(if(is_cancellation, 0, line_amount_usd))';
        const returns = '-sum(if(is_cancellation, line_amount_usd, 0))';
        const rate = `${returns} / nullif(${gross}, 0)`;
        const period = `strftime(invoice_date, '${{ Day: '%Y-%m-%d', Month: '%Y-%m', Year: '%Y' }[grain]}')`;
        const list = (keys, figure, order, limit) => `(SELECT list(cells ORDER BY place) FROM (
        SELECT [${keys}, (${figure})::VARCHAR] AS cells, row_number() OVER (ORDER BY ${order}) AS place
        FROM ${lines} GROUP BY ${keys}) WHERE place <= ${limit})`;
        // A time axis has every period from the first day of the data to the last, within the dates.
        const overTime = (
          figure,
        ) => `(SELECT list([period, coalesce(figure, 0)::VARCHAR] ORDER BY period) FROM (
        SELECT DISTINCT ${period} AS period
        FROM generate_series(DATE '${from ?? '2010-12-01'}', DATE '${to ?? '2011-12-09'}', INTERVAL 1 DAY) AS days(invoice_date)
        ) LEFT JOIN (SELECT ${period} AS period, ${figure} AS figure FROM ${lines} GROUP BY 1) USING (period))`;
        const [expected] = await retail.query(`
        SELECT ${net} AS net, ${gross} AS gross, ${returns} AS returns, ${rate} AS rate,
          count(DISTINCT invoice_no) AS orders, count(DISTINCT customer_id) AS customers,
          ${overTime(net)} AS net_over_time,
          ${overTime(returns)} AS returns_over_time,
          ${list('country', net, `${net} DESC, country`, 10)} AS countries,
          ${list('country', rate, `${rate} DESC, lower(country)`, 10)} AS rates,
          ${list('description, stock_code', net, `${net} DESC, description`, 10)} AS products
        FROM ${lines}`);
        // No description among the best sellers has a comma or a quote.
        const rowsOf = async (title) =>
          (await downloadedCsv(page, title))
            .trim()
            .split('\r\n')
            .slice(1)
            .map((line) => line.split(','));

        await visit(page, '#/dashboards/Executive');
        if (from) await page.getByLabel('Date from').fill(from);
        if (to) await page.getByLabel('Date to').fill(to);
        await page.locator('summary').click();
        for (const country of countries)
          await page.getByRole('checkbox', { name: country }).check();
        await page.keyboard.press('Escape');
        await page.getByRole('button', { name: grain }).click();
        expect(await page.locator('.figure').allTextContents()).toEqual([
          ...[expected.net, expected.gross, expected.returns].map(dollars),
          ...[expected.orders, expected.customers].map((count) =>
            Number(count).toLocaleString('en-US'),
          ),
          percent(expected.rate),
        ]);
        expect(await rowsOf('Net sales over time')).toEqual(expected.net_over_time);
        const pointed = (await tooltipAt(widget(page, 'Net sales over time'), 0.5, 0.5))
          .split('\n')
          .at(-1);
        expect(expected.net_over_time.map(([, amount]) => dollars(amount))).toContain(pointed);

        // The filters come along to the next dashboard.
        await page.getByRole('link', { name: 'Diagnostic' }).click();
        await page.getByRole('heading', { name: 'Returns over time' }).waitFor();
        await page.getByRole('button', { name: grain }).click();
        expect(await rowsOf('Returns over time')).toEqual(expected.returns_over_time);
        expect(await rowsOf('Top 10 countries by net sales')).toEqual(expected.countries);
        expect(await rowsOf('Top 10 products by net sales')).toEqual(expected.products);
        expect(
          await rowsOf('Top 10 countries by return rate').then((rows) =>
            rows.map(([name, share]) => [name, Number(share)]),
          ),
        ).toEqual(expected.rates.map(([name, share]) => [name, expect.closeTo(Number(share), 12)]));
        for (const [title, rows, write] of [
          ['Top 10 countries by net sales', expected.countries, dollars],
          ['Top 10 products by net sales', expected.products, dollars],
          ['Top 10 countries by return rate', expected.rates, percent],
        ]) {
          expect((await paintedIn(widget(page, title))).join('|')).toContain(
            rows.map((row) => write(row.at(-1))).join('|'),
          );
        }
        expect(trouble).toEqual([]);
      },
    );
  });

  test.each([
    ['bike-store', 'Sales', '$7,689,116.56'],
    [
      'customer-features',
      'Customers',
      "SELECT format('{:,}', count(*)) AS figure FROM gold.dim_features",
    ],
    [
      'iowa-liquor',
      'Sales',
      "SELECT '$' || format('{:,}', round(sum(sale_dollars))::BIGINT) AS figure FROM gold.fact_sales",
    ],
  ])('%s fills every page, and none is wider than a phone', async (example, title, figure) => {
    const { path, query } = await publish(example);
    const { page, trouble } = await openReport(browser, path, '', {
      viewport: { width: 360, height: 700 },
    });
    expect(await card(page, title)).toBe(
      figure.startsWith('SELECT') ? (await query(figure))[0].figure : figure,
    );
    for (const href of await page
      .locator('nav a')
      .evaluateAll((links) => links.map((link) => link.hash))) {
      await visit(page, href);
      expect(await page.locator('.widget .problem, .card .problem').allTextContents()).toEqual([]);
      expect(await page.locator('.widget:not(:has(canvas, table, .empty))').count()).toBe(0);
      expect(await page.evaluate(() => document.documentElement.scrollWidth), href).toBe(360);
    }
    expect(trouble).toEqual([]);
  });
});
