import { readdirSync, readFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { expect, test } from 'vitest';
import { writeSales } from '../../scripts/samples/iowa-liquor.mjs';
import { expectRightAnswers, figuresOf } from '../support/expected.ts';
import { tempFolder } from '../support/project.ts';
import { noShared, shared, tier } from '../support/tiers.ts';
import { exampleLake } from './example-lake.ts';

const yearFile = (year) => shared(`data/iowa-liquor/years/iowa_dataset_${year}1231.csv.gz`);
const extract = (name) => shared('data/iowa-liquor/extracts', name);
const HEADER =
  'invoice_line_no,date,store,itemno,pack,bottle_volume_ml,state_bottle_cost,state_bottle_retail,sale_bottles,sale_dollars';
const sales = (...lines) =>
  [HEADER, ...lines.map(([key, date]) => `${key},${date},1,1,12,750,10,15,2,30`), ''].join('\n');

/** The right answers are those of a next day in which two kinds of name are shorter than the generator writes them. */
async function dropNextDay(lake) {
  const folder = tempFolder();
  await writeSales(folder, { lines: 200_000, nextDay: true });
  const [name] = readdirSync(folder);
  const text = readFileSync(join(folder, name), 'utf8');
  lake.write({
    [`usa/${name}`]: text
      .replaceAll('Wine and Spirits', 'Spirits')
      .replaceAll('Distilling Company', 'Company'),
  });
}

async function expectRightLake(answers, lake) {
  await expectRightAnswers(answers, lake.rows);
  const { quarantined, totals } = figuresOf(answers);
  const reasons = Object.entries(quarantined.by_reason).filter(([, rows]) => rows > 0);
  expect(await lake.reasonsIn('quarantine.silver_iowa_sales_strict')).toEqual(
    Object.fromEntries(reasons),
  );
  expect(await lake.rows('SELECT count(*)::INT AS lines FROM gold.v_sales_base')).toEqual([
    { lines: totals.v_sales_base_rows },
  ]);
}

tier('iowa-liquor on the reference files', noShared, () => {
  test.each([[[[2019, 2020, 2021]]], [[[2021], [2019], [2020]]], [[[2020], [2021, 2019]]]])(
    'the years in the batches %j give the right answers',
    async (batches) => {
      const lake = exampleLake('iowa-liquor');
      for (const years of batches) {
        for (const year of years) lake.drop(yearFile(year), 'usa');
        await lake.publish();
      }
      await expectRightLake('iowa-liquor', lake);
    },
  );

  test('generated lines with repeats, shifted rows and broken rules, then one more day, give the right answers', async () => {
    const lake = exampleLake('iowa-liquor');
    await writeSales(join(lake.landing, 'usa'), { lines: 200_000 });
    await lake.publish();
    await dropNextDay(lake);
    const { tables } = await lake.publish();

    for (const name of [
      'silver.iowa_sales_clean',
      'silver.iowa_sales_strict',
      'gold.fact_sales',
      'gold.item_monthly',
    ]) {
      expect(tables).toContainEqual(expect.objectContaining({ name, action: 'updated' }));
    }
    await expectRightLake('iowa-liquor/generated', lake);
    expect(await lake.rows('FROM quarantine.bronze_iowa_sales')).toHaveLength(3);
    await lake.expectVerified();
  });

  test('each real layout loads whole, and those with no invoice column are rejected by its name', async () => {
    const layouts = {
      'portal_old_dollar_signs_multiline.csv': [10_000, '1261614.62', '2012-01-03', '2015-11-30'],
      'portal_old_semicolon.csv': [10_000, '1261614.62', '2012-01-03', '2015-11-30'],
      'portal_999.csv': [999, '170237.77', '2018-09-04', '2020-01-24'],
      'snake_case_999.csv': [999, '170237.77', '2018-09-04', '2020-01-24'],
      'bigquery_74.csv': [74, '61266.18', '2016-01-13', '2019-12-31'],
      'api_headers_2022-03.parquet': [1000, '190096.90', '2022-03-01', '2022-03-31'],
      'snowflake_upper_case.csv': [20, '2042.01', '2019-05-06', '2025-12-16'],
    };
    const withoutInvoice = [
      'bigquery_no_invoice_column.csv',
      'short_names_no_invoice_multiline.csv',
    ];
    const lake = exampleLake('iowa-liquor');
    for (const name of [...Object.keys(layouts), ...withoutInvoice]) {
      lake.drop(extract(name), name, `iowa_dataset_20251231${extname(name)}`);
    }
    const { files } = await lake.publish();

    const loaded = await lake.rows(`
      SELECT _country, count(*)::INT, sum(sale_dollars), min(sale_date), max(sale_date) FROM bronze.iowa_sales GROUP BY 1`);
    expect(
      Object.fromEntries(loaded.map(Object.values).map(([name, ...figures]) => [name, figures])),
    ).toEqual(layouts);
    expect(
      await lake.rows(
        "FROM bronze.iowa_sales WHERE _extra IS NOT NULL AND _country LIKE '%999.csv' LIMIT 1",
      ),
    ).toEqual([]);
    expect(files.filter(({ outcome }) => outcome === 'rejected')).toMatchObject(
      withoutInvoice.map((name) => ({
        path: `${name}/iowa_dataset_20251231.csv`,
        detail: expect.stringContaining('invoice_line_no'),
      })),
    );
  });
});

test('a misnamed file is rejected with the rule, and a part is taken', async () => {
  const misnamed = [
    'iowa_dataset_20200301.csv',
    'usa/iowa_dataset_20200231.csv',
    'usa/iowa_dataset_20200301_part-x.csv',
    'usa/sales.csv',
  ];
  const lake = exampleLake('iowa-liquor');
  for (const path of [...misnamed, 'usa/iowa_dataset_20200301_part-12.csv'])
    lake.write({ [path]: sales(['A', '2020-01-31']) });

  const { status, stdout } = await lake.crisol('run', '--json');
  expect(status).toBe(3);
  expect(
    JSON.parse(stdout)
      .files.filter(({ outcome }) => outcome === 'rejected')
      .sort((a, b) => (a.path < b.path ? -1 : 1)),
  ).toMatchObject(
    misnamed.map((path) => ({
      path,
      detail: expect.stringContaining('{country}/iowa_dataset_{date:YYYYMMDD}'),
    })),
  );
  expect(await lake.rows('SELECT _file FROM bronze.iowa_sales')).toEqual([
    { _file: 'usa/iowa_dataset_20200301_part-12.csv' },
  ]);
});

test('a corrected line that moves to another month appears once, whatever arrives later', async () => {
  const lake = exampleLake('iowa-liquor');
  const original = sales(['A', '2020-01-31'], ['B', '2020-03-01']);
  await lake.write({ 'usa/iowa_dataset_20200301.csv': original }).publish();
  await lake.write({ 'usa/iowa_dataset_20200302.csv': sales(['A', '2020-02-01']) }).publish();
  await lake
    .write({
      'usa/iowa_dataset_20200301.csv': original,
      'usa/iowa_dataset_20200201.csv': sales(['A', '2020-01-15']),
    })
    .publish();

  expect(
    await lake.rows('SELECT invoice_line_no, date_key FROM gold.fact_sales ORDER BY 1'),
  ).toEqual([
    { invoice_line_no: 'A', date_key: 20200201 },
    { invoice_line_no: 'B', date_key: 20200301 },
  ]);
  expect(
    await lake.rows('SELECT month::INT AS month, sale_dollars FROM gold.sales_monthly ORDER BY 1'),
  ).toEqual([
    { month: 2, sale_dollars: '30.00' },
    { month: 3, sale_dollars: '30.00' },
  ]);
  await lake.expectVerified();
});
