import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectRightAnswers, REAL_INPUT } from '../support/expected.ts';
import { noShared, shared, tier } from '../support/tiers.ts';
import { exampleLake } from './example-lake.ts';

const { sales, fx } = REAL_INPUT['online-retail'];
const TOTALS = `
  SELECT (SELECT count(*) FROM bronze.online_retail) AS read, (SELECT count(*) FROM silver.online_retail) AS kept,
    round(sum(net_sales_usd), 2)::TEXT AS net
  FROM gold.kpi_daily`;

tier('online-retail on the real files', noShared, () => {
  const whole = exampleLake('online-retail');

  test('one command gives the right answers', async () => {
    const { status, stdout, stderr } = await whole.dropRealInput().crisol('run', '--offline');
    expect(status, stdout + stderr).toBe(0);
    expect(await whole.rows(TOTALS)).toEqual([
      { read: '541909', kept: '536641', net: '15537644.72' },
    ]);
    await expectRightAnswers('online-retail', whole.rows);
    await whole.expectVerified();
  });

  test('running again publishes nothing', async () => {
    expect(await whole.run()).toMatchObject({ status: 'unchanged', base: 1, release: null });
  });

  test('require_customer quarantines the guests', async () => {
    expect(
      (await whole.crisol('run', '--offline', '--param', 'require_customer=true')).status,
    ).toBe(0);
    expect(await whole.rows(TOTALS)).toEqual([
      { read: '541909', kept: '401604', net: '13230260.10' },
    ]);
    expect(await whole.reasonsIn('quarantine.silver_online_retail')).toEqual({
      has_customer: 135_037,
    });
    await expectRightAnswers('online-retail/require-customer', whole.rows);
  });

  test('without the rates the release is blocked, naming the files, until they are dropped', async () => {
    const days = ['2010-12-01.csv', '2010-12-05.csv'];
    const lake = exampleLake('online-retail');
    for (const day of days) lake.drop(join(sales, day), 'sales');

    const { status, stdout, stderr } = await lake.crisol('run', '--offline');
    expect(status).toBe(1);
    for (const words of ['no exchange rate', ...days.map((day) => `sales/${day}`)])
      expect(stdout + stderr).toContain(words);
    expect(readdirSync(join(lake.landing, 'sales')).sort()).toEqual(days);

    expect(await lake.drop(fx, 'fx').publish()).toMatchObject({ release: 1 });
    expect(
      await lake.rows('SELECT invoice_date, net_sales_usd FROM gold.kpi_daily ORDER BY 1'),
    ).toEqual([
      { invoice_date: '2010-12-01', net_sales_usd: '91336.407656000' },
      { invoice_date: '2010-12-05', net_sales_usd: '48380.810060000' },
    ]);
  });

  test('both sheets of Online Retail II are read, under their other headers', async () => {
    const lake = exampleLake('online-retail');
    lake.drop(shared('data/online-retail/resaved/online_retail_II_two_sheets.xlsx'), 'sales');
    expect(await lake.run({ layer: 'bronze' })).toMatchObject({ status: 'published' });
    expect(
      await lake.rows(
        'SELECT count(*) AS lines, round(sum(quantity * unit_price_gbp), 2)::TEXT AS total FROM bronze.online_retail',
      ),
    ).toEqual([{ lines: '34766', total: '1231699.07' }]);
  });
});
