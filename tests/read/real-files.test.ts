import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { noShared, shared, tier } from '../support/tiers.ts';
import { readFiles, sourceOf } from './read-files.ts';

const RETAIL = {
  invoice_no: { type: 'text', required: true, aliases: ['Invoice'] },
  quantity: 'integer',
  invoice_date: 'timestamp',
  unit_price: { type: 'decimal(12,3)', aliases: ['Price'] },
  customer_id: 'integer',
};
const IOWA = {
  date: { type: 'date', required: true, aliases: ['sale_date'] },
  store: { type: 'integer', aliases: ['store_number'] },
  sale_dollars: { type: 'decimal(12,2)', aliases: ['total'] },
};

async function summary(columns, options, path, total, day) {
  const result = await readFiles(sourceOf(columns, options), {
    'file.dat': readFileSync(shared('data', path)),
  });
  if (result.rejection) return result.rejection;
  const [row] = await result.bronze(
    `count(*)::INT, sum(${total})::DECIMAL(18,2), min(${day})::DATE, max(${day})::DATE`,
  );
  expect(result.accounting).toMatchObject({ quarantined: 0, skipped: 0 });
  return Object.values(row);
}

tier('files as other people saved them', noShared, () => {
  test.each([
    ['bom_month_first.csv', 'mdy', 9999, '180659.25', '2010-12-01', '2010-12-05'],
    [
      'semicolon_decimal_comma_day_first.csv',
      'dmy',
      10_000,
      '180667.75',
      '2010-12-01',
      '2010-12-05',
    ],
    ['crlf_day_first_no_time.csv', 'dmy', 9999, '180659.25', '2010-12-01', '2010-12-05'],
    ['crlf_two_digit_year.csv', 'mdy', 999, '24503.75', '2010-12-01', '2010-12-01'],
    ['r_export_index_columns.csv', undefined, 5000, '71538.50', '2010-12-01', '2011-02-23'],
    ['r_export_quoted_na.csv', undefined, 20_000, '367644.91', '2010-12-01', '2011-12-09'],
    ['online_retail.xlsx', undefined, 49_999, '840612.55', '2010-12-01', '2011-01-09'],
    [
      'online_retail_II_two_sheets.xlsx',
      undefined,
      34_766,
      '1231699.07',
      '2009-12-01',
      '2011-12-09',
    ],
  ])('retail: %s', async (name, dates, ...expected) => {
    const read = (options) =>
      summary(
        RETAIL,
        options,
        `online-retail/resaved/${name}`,
        'quantity * unit_price',
        'invoice_date',
      );
    if (dates)
      expect(await read({})).toMatch(/"invoice_date" reads both ways.*Set dates: 'dmy' or 'mdy'/);
    expect(await read({ dates })).toEqual(expected);
  });

  test.each([
    [
      'extracts/portal_old_dollar_signs_multiline.csv',
      10_000,
      '1261614.62',
      '2012-01-03',
      '2015-11-30',
    ],
    ['extracts/portal_old_semicolon.csv', 10_000, '1261614.62', '2012-01-03', '2015-11-30'],
    ['extracts/portal_999.csv', 999, '170237.77', '2018-09-04', '2020-01-24'],
    ['extracts/snake_case_999.csv', 999, '170237.77', '2018-09-04', '2020-01-24'],
    ['extracts/bigquery_74.csv', 74, '61266.18', '2016-01-13', '2019-12-31'],
    ['extracts/bigquery_no_invoice_column.csv', 9510, '1039951.09', '2012-01-31', '2012-01-31'],
    [
      'extracts/short_names_no_invoice_multiline.csv',
      15_000,
      '2107472.32',
      '2014-01-02',
      '2015-02-26',
    ],
    ['extracts/api_headers_2022-03.parquet', 1000, '190096.90', '2022-03-01', '2022-03-31'],
    ['extracts/snowflake_upper_case.csv', 20, '2042.01', '2019-05-06', '2025-12-16'],
    ['years/iowa_dataset_20191231.csv.gz', 44_061, '5344736.45', '2019-01-02', '2019-12-31'],
  ])('Iowa: %s', async (name, ...expected) => {
    expect(await summary(IOWA, {}, `iowa-liquor/${name}`, 'sale_dollars', 'date')).toEqual(
      expected,
    );
  });
});
