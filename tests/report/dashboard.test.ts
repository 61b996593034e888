// A dashboard over awkward rows, as its reader uses it.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { launchChromium, noChromium, openReport, settled, visit } from '../support/browser.ts';
import { crisol, makeProject } from '../support/project.ts';
import { tier } from '../support/tiers.ts';
import { declaration, files, HOSTILE } from './awkward-sales.ts';
import {
  card,
  cellsOf,
  clickAt,
  downloadedCsv,
  paintedIn,
  tooltipAt,
  watchCanvases,
  widget,
} from './reading.ts';

/** Intl uses several kinds of space. */
const plain = (text) => text.replace(/\s/g, ' ');

tier('a dashboard in a browser', noChromium, () => {
  const project = makeProject(declaration, files);
  let browser;
  let page;
  let trouble;
  beforeAll(async () => {
    expect((await crisol(['run', '--project', project])).status).toBe(0);
    browser = await launchChromium();
    const permissions = ['clipboard-read', 'clipboard-write'];
    ({ page, trouble } = await openReport(browser, join(project, 'lake/reports/index.html'), '', {
      permissions,
    }));
  });
  afterEach(() => expect(trouble).toEqual([]));
  afterAll(() => browser?.close());

  async function open(query = '', { dashboard = 'Vendas', width = 1440 } = {}) {
    await visit(page, '#/files');
    await page.setViewportSize({ width, height: 900 });
    await watchCanvases(page);
    await visit(page, `#/dashboards/${dashboard}?${query}`);
  }
  const press = (title, name) => widget(page, title).getByRole('button', { name }).click();
  const textOf = async (title, part) =>
    plain(await widget(page, title).locator(part).textContent());
  const rowsOf = async (title) =>
    (await cellsOf(widget(page, title))).map((row) => plain(row.join('|')));
  const csvOf = async (title) => (await downloadedCsv(page, title)).trim().split('\r\n').slice(1);
  const sales = async () => plain(await card(page, 'Sales'));
  const query = () => decodeURIComponent(new URL(page.url()).hash.split('?')[1] ?? '');
  const dates = () =>
    page.locator('[type=date]').evaluateAll((boxes) => boxes.map((box) => box.value));

  test('a time axis keeps its empty months, and undated rows are named apart from it', async () => {
    await open();
    expect(await textOf('Columns', '.note')).toContain(
      'Not on the chart: (no date), with Orders 1.',
    );
    expect(await textOf('Line', '.note')).toContain('(no date), with Sales R$ 7,00; Mean R$ 7,00.');
    expect(plain(await tooltipAt(widget(page, 'Columns'), 0.53, 0.5))).toBe(
      'mar. de 2025 Orders 0',
    );
    expect(plain(await tooltipAt(widget(page, 'Columns'), 0.95, 0.5))).toBe(
      'jul. de 2025 Orders 7',
    );
    expect(plain(await tooltipAt(widget(page, 'Line'), 0.53, 0.5))).toBe(
      'mar. de 2025 Sales R$ 0,00 Mean —',
    );
  });

  test('under a filter the axis keeps its length: a sum is zero where there are no rows, and a mean breaks', async () => {
    await open('city=Belém');
    expect(await csvOf('Line')).toEqual([
      '2024-11,0.00,',
      '2024-12,200.00,200',
      ...[1, 2, 3, 4, 5, 6, 7].map((month) => `2025-0${month},0.00,`),
      ',7.00,7',
    ]);
  });

  test.each([
    ['Day', 238, '20 de nov. de 2024|1'],
    ['Week', 35, '18 – 24 de nov. de 2024|1'],
    ['Quarter', 4, 'out. – dez. de 2024|2'],
    ['Year', 2, '2024|2'],
  ])(
    'by %s, every period is there once, and named in the locale',
    async (grain, periods, first) => {
      await open();
      await press('Columns', grain);
      await press('Columns', 'Table');
      expect((await rowsOf('Columns'))[0]).toBe(first);
      const rows = (await csvOf('Columns')).map((line) => line.split(','));
      expect(rows.length).toBe(periods + 1);
      expect(rows.reduce((sum, [, orders]) => sum + Number(orders), 0)).toBe(13);
    },
  );

  test('a table of months is drawn by month, with no empty days made up', async () => {
    await open('', { dashboard: 'Monthly' });
    expect(await csvOf('Line')).toEqual(['2024-11,1000.00', '2024-12,200.00', '2025-01,100.00']);
    await press('Line', 'Year');
    expect(await textOf('Line', '.note')).toBe(
      '2024 is counted from Nov 2024. 2025 is counted up to Jan 2025.',
    );
  });

  test('the date boxes show only what is applied', async () => {
    await open('day.from=2025-02-30');
    expect(await dates()).toEqual(['', '']);
    expect(await sales()).toBe('R$ 1.363,00');
    await page.getByLabel('Day from').fill('2024-11-20');
    expect(await dates()).toEqual(['2024-11-20', '']);
    expect(await sales()).toBe('R$ 1.356,00');
    expect(plain(await page.locator('.applied').textContent())).toBe(
      '20 de nov. de 2024 – 15 de jul. de 2025, without undated rows',
    );
    // With no undated rows, the ends of the data are as good as applied.
    await open('', { dashboard: 'Monthly' });
    expect(await dates()).toEqual(['2024-11-01', '2025-01-01']);
  });

  test('decimal groups follow the locale in charts, tables and filters', async () => {
    await open('size=1.250&size=0.500&table.8=on');
    expect(await rowsOf('Sizes')).toEqual(['0,5|R$ 266,00', '1,25|R$ 1.037,00']);
    await press('Sizes', 'Table');
    expect(await paintedIn(widget(page, 'Sizes'))).toEqual(expect.arrayContaining(['0,5', '1,25']));
    expect(await page.locator('summary').last().textContent()).toBe('1,25, 0,5');
  });

  test('on a phone, long labels stay apart and nothing is cut off', async () => {
    await open('', { width: 360 });
    expect((await paintedIn(widget(page, 'Items'))).join('')).toMatch(/norte.*sul.*leste/);
    const cut = await page
      .locator('.widgets :is(td, th, button)')
      .evaluateAll((all) =>
        all.filter((one) => one.getBoundingClientRect().right > 348).map((one) => one.textContent),
      );
    expect(cut).toEqual([]);
    await press('Wide', 'Largest');
    expect(query()).toBe('sort.11=-6');
  });

  test('a sort and the Table switch outlast a filter and a reload, and the CSV follows the sort', async () => {
    await open('city=Belém&city=São Paulo&city=Ávila');
    await press('Cities', 'Table');
    await press('Cities', /^City/);
    await page.getByLabel('Day from').fill('2024-12-01');
    await page.reload();
    await settled(page);
    expect(await rowsOf('Cities')).toEqual([
      'Ávila|R$ 1,00',
      'Belém|R$ 200,00',
      'São Paulo|R$ 80,00',
    ]);
    expect(await csvOf('Cities')).toEqual(['Ávila,1.00', 'Belém,200.00', 'São Paulo,80.00']);
  });

  test('a search ignores accents, and keeps what is ticked in sight', async () => {
    await open('city=Natal');
    await page.locator('summary').first().click();
    for (const [typed, found] of [
      ['sao', 'São Paulo'],
      ['LODZ', 'Łódź'],
      ['rêcife', 'Recife'],
    ]) {
      await page.getByLabel('Search City').fill(typed);
      expect(await page.locator('[open] .options label').allTextContents()).toEqual([
        'Natal',
        found,
      ]);
    }
  });

  test.each([
    ['a bar', 'Cities', 0.5, 0.89, 'city=Santos', 'R$ 1,00'],
    ['a column', 'Columns', 0.3, 0.5, 'day.from=2025-01-01&day.to=2025-01-31', 'R$ 100,00'],
    ['a line', 'Line', 0.23, 0.5, 'day.from=2024-12-01&day.to=2024-12-31', 'R$ 200,00'],
  ])(
    'a click on %s filters by it, and another undoes that',
    async (_, title, across, down, filter, figure) => {
      await open();
      await clickAt(widget(page, title), across, down);
      expect([query(), await sales()]).toEqual([filter, figure]);
      await clickAt(widget(page, title), across, down);
      expect([query(), await sales()]).toEqual(['', 'R$ 1.363,00']);
    },
  );

  test('a click on a point filters by it, and one on a column with no filter does nothing', async () => {
    await open();
    await clickAt(widget(page, 'Items'), 0.5, 0.3);
    expect(query()).toBe('');
    await clickAt(widget(page, 'Points'), 0.5, 0.5);
    expect(query()).toBe('');
    await clickAt(widget(page, 'Points'), 0.97, 0.12);
    expect(query()).toBe('city=São+Paulo');
  });

  test('a row filters by keyboard, within the dates chosen, and its undoing puts them back', async () => {
    await open('table.5=on&day.from=2025-01-06');
    await widget(page, 'Columns').getByRole('button', { name: 'jan. de 2025' }).press('Enter');
    expect([await dates(), await sales()]).toEqual([['2025-01-06', '2025-01-31'], 'R$ 70,00']);
    await page.keyboard.press('Enter');
    expect(await dates()).toEqual(['2025-01-06', '']);
  });

  test.each([
    ['day.from=2025-01-01&day.to=2025-01-31', '-50,0% from R$ 200,00 in 1 – 31 de dez. de 2024'],
    [
      'day.from=2025-01-06&day.to=2025-01-12',
      '-98,3% from R$ 230,00 in 30 de dez. de 2024 – 5 de jan. de 2025',
    ],
    ['day.from=2025-02-01&day.to=2025-02-28', '-100,0% from R$ 100,00 in 1 – 31 de jan. de 2025'],
    [
      'day.from=2025-07-01&day.to=2025-07-31',
      'Was R$ 0,00 in 1 – 30 de jun. de 2025. The data ends on 15 de jul. de 2025',
    ],
    [
      'day.from=2024-12-01&day.to=2024-12-31',
      '-80,0% from R$ 1.000,00 in 1 – 30 de nov. de 2024. The data starts on 20 de nov. de 2024',
    ],
    ['day.from=2024-11-01&day.to=2024-11-30', 'Nothing to compare with in 1 – 31 de out. de 2024'],
  ])('under %s, a card compares: %s', async (filter, change) => {
    await open(filter);
    expect(await textOf('Sales', '.change')).toBe(change);
  });

  test('a percentage changes by points, an open end is the end of the data, and no dates compare nothing', async () => {
    await open('day.from=2025-01-01&day.to=2025-01-31');
    expect(await textOf('Paid share', '.change')).toMatch(/^-30,0 points from 100,0%/);
    await open('month.from=2025-01-01', { dashboard: 'Monthly' });
    expect(await textOf('Sales', '.change')).toBe('-50.0% from R$200.00 in Dec 1 – 31, 2024');
    await open('city=Natal');
    expect(await page.locator('.change').count()).toBe(0);
  });

  test.skipIf(process.platform === 'win32')(
    'the copied trace command selects just the rows behind a figure',
    async () => {
      const conditions = [];
      const copy = async (which = 0) => {
        await page.getByRole('button', { name: 'Copy', exact: true }).nth(which).click();
        await page.getByRole('button', { name: 'Copied' }).waitFor();
        const command = await page.evaluate(() => navigator.clipboard.readText());
        await page.keyboard.press('Escape');
        const words = execFileSync('sh', ['-c', `crisol() { printf '%s\\0' "$@"; }; ${command}`], {
          encoding: 'utf8',
        }).split('\0');
        expect(words.toSpliced(3, 1)).toEqual([
          'trace',
          'bronze.orders',
          '--where',
          '--release',
          '1',
          '',
        ]);
        conditions.push(words[3]);
        return words.slice(0, -1);
      };
      await open(
        `city=${encodeURIComponent(HOSTILE)}&city=Belém&city.empty=&size=junk&size=0.500&size=1000.000`,
      );
      await press('Paid', 'Trace');
      const traced = await crisol([...(await copy()), '--json', '--project', project]);
      const totals = JSON.parse(traced.stdout).map(({ cells }) => Number(cells.total));
      expect(totals.sort((a, b) => a - b)).toEqual([4, 66, 200]);
      await open('day.from=2025-01-06&day.to=2025-01-12');
      await press('Sales', 'Trace');
      await copy(1);
      await open('day.from=2025-01-06');
      await press('Columns', 'Trace');
      await clickAt(widget(page, 'Columns'), 0.1, 0.5);
      await copy();
      await open('table.4=on');
      await press('Line', 'Trace');
      await press('Line', '(no date)');
      await copy();
      await press('Wide', 'Trace');
      await widget(page, 'Wide').getByRole('button', { name: 'São Paulo' }).first().click();
      await copy(1);
      await press('Totals', 'Trace');
      await clickAt(widget(page, 'Totals'), 0.3, 0.5);
      await copy();
      expect(query()).toBe('table.4=on');

      const lists = conditions.map(
        (where) => `(SELECT list(total::INT ORDER BY total) FROM bronze.orders WHERE ${where})`,
      );
      const { stdout } = await crisol([
        'query',
        `SELECT [${lists}]::VARCHAR AS totals`,
        '--format',
        'json',
        '--project',
        project,
      ]);
      expect(JSON.parse(JSON.parse(stdout)[0].totals)).toEqual([
        [4, 66, 200],
        [30, 200],
        [4, 66],
        [7],
        [1000],
        [200],
      ]);
    },
  );
});
