import { basename } from 'node:path';
import { columnsOf, find, readCsv } from './csv-input.mjs';

export async function iowaLiquor({ save, keep }, input) {
  const schema = `invoice_line_no TEXT, sale_date DATE, store_id INT, store_name TEXT, address TEXT, city TEXT, zipcode TEXT, store_location TEXT,
    county_number INT, county TEXT, category INT, category_name TEXT, vendor_no INT, vendor_name TEXT, item_no INT, item_desc TEXT, pack INT,
    bottle_volume_ml INT, state_bottle_cost DECIMAL(12,2), state_bottle_retail DECIMAL(12,2), sale_bottles INT, sale_dollars DECIMAL(14,2),
    sale_liters DECIMAL(12,3), sale_gallons DECIMAL(12,3)`;
  const files = find(input, /^iowa_dataset_\d{8}(_part-\d+)?\.csv(\.gz)?$/).sort((a, b) =>
    basename(a).localeCompare(basename(b), 'en', { numeric: true }),
  );
  await save(
    'bronze.iowa_sales',
    `
    SELECT *, strptime(regexp_extract(filename, '.*iowa_dataset_(\\d{8})', 1), '%Y%m%d')::DATE AS file_date
    FROM ${readCsv(files, schema, ', store_rejects = true')}`,
  );
  await save(
    'quarantine.iowa_sales',
    'SELECT file_id, line, any_value(csv_line) AS csv_line, list(error_type) AS reason FROM reject_errors GROUP BY ALL',
  );

  // Few keys repeat. Find the repeated hashes (8 bytes a row), settle those rows exactly, and drop
  // the losers on the way through.
  const tidy = columnsOf(schema).map(([c, t]) =>
    t === 'TEXT' ? `nullif(upper(trim(${c})), '') AS ${c}` : c,
  );
  const complete =
    'invoice_line_no IS NOT NULL AND sale_date IS NOT NULL AND store_id IS NOT NULL AND item_no IS NOT NULL';
  await save('quarantine.iowa_sales_incomplete', `FROM bronze.iowa_sales WHERE NOT (${complete})`);
  const good = `(SELECT ${tidy}, file_date, _seq FROM bronze.iowa_sales WHERE ${complete})`;
  await keep(
    'repeated',
    `SELECT hash(invoice_line_no) AS h FROM ${good} GROUP BY 1 HAVING count(*) > 1`,
  );
  await keep(
    'loser',
    `
    SELECT _seq FROM ${good} WHERE hash(invoice_line_no) IN (FROM repeated)
    QUALIFY row_number() OVER (PARTITION BY invoice_line_no ORDER BY _seq DESC) > 1`,
  );
  await save(
    'silver.iowa_sales_clean',
    `
    SELECT * EXCLUDE (_seq), year(sale_date)::INT AS year, month(sale_date)::INT AS month FROM ${good} ANTI JOIN loser USING (_seq)`,
  );

  const rules = Object.entries({
    sale_date: "BETWEEN DATE '2012-01-01' AND file_date",
    pack: 'BETWEEN 1 AND 48',
    bottle_volume_ml: 'BETWEEN 50 AND 2000',
    sale_bottles: 'BETWEEN 1 AND 500',
    state_bottle_cost: '> 0',
    state_bottle_retail: '>= state_bottle_cost',
    sale_dollars: '> 0',
  });
  const passes = rules.map(([c, rule]) => `${c} ${rule}`).join(' AND ');
  await save('silver.iowa_sales_strict', `FROM silver.iowa_sales_clean WHERE ${passes}`);
  await save(
    'quarantine.iowa_sales_strict',
    `
    SELECT *, concat_ws(',', ${rules.map(([c, rule]) => `if(${c} ${rule}, NULL, '${c}')`)}) AS reason
    FROM silver.iowa_sales_clean WHERE (${passes}) IS NOT TRUE`,
  );

  await save(
    'gold.fact_sales',
    `
    SELECT invoice_line_no, (year * 10000 + month * 100 + day(sale_date))::INT AS date_key, store_id, item_no, sale_bottles, sale_dollars,
           sale_liters, sale_gallons, state_bottle_cost, state_bottle_retail, now() AS updated_at, year, month
    FROM silver.iowa_sales_strict ORDER BY year, month`,
    'year, month',
  );
  for (const [name, key, others] of [
    ['store', 'store_id', 'store_name, address, city, zipcode, county_number, county'],
    [
      'item',
      'item_no',
      'item_desc, category, category_name, vendor_no, vendor_name, pack, bottle_volume_ml',
    ],
  ]) {
    await save(
      `gold.dim_${name}`,
      `
      SELECT ${key}, ${others} FROM silver.iowa_sales_strict
      SEMI JOIN (SELECT ${key}, max(sale_date) AS sale_date FROM silver.iowa_sales_strict GROUP BY 1) USING (${key}, sale_date)
      QUALIFY row_number() OVER (PARTITION BY ${key} ORDER BY invoice_line_no DESC) = 1`,
    );
  }
  await save(
    'gold.qa_guardrail',
    `
    SELECT year, month, fact_rows, strict_rows, rows_also_rejected
    FROM (SELECT f.year, f.month, count(*) AS fact_rows, count(q.invoice_line_no) AS rows_also_rejected
          FROM gold.fact_sales f LEFT JOIN quarantine.iowa_sales_strict q ON q.invoice_line_no = f.invoice_line_no GROUP BY ALL)
    FULL JOIN (SELECT year, month, count(*) AS strict_rows FROM silver.iowa_sales_strict GROUP BY ALL) USING (year, month)`,
  );

  // Three passes over the fact feed every report.
  const sums = 'sum(sale_dollars) AS sale_dollars, sum(sale_bottles)::BIGINT AS sale_bottles';
  await save(
    'gold.sales_daily',
    `
    SELECT strptime(date_key::TEXT, '%Y%m%d')::DATE AS date, ${sums}, sum(sale_liters) AS sale_liters, count(*) AS lines
    FROM gold.fact_sales GROUP BY date_key`,
  );
  await save(
    'gold.dim_time',
    `
    SELECT strftime(d, '%Y%m%d')::INT AS date_key, d AS date, year(d) AS year, quarter(d) AS quarter, month(d) AS month, monthname(d) AS month_name,
           day(d) AS day, week(d) AS week_of_year, isodow(d) AS day_of_week, dayname(d) AS day_name, isodow(d) > 5 AS is_weekend
    FROM (SELECT unnest(generate_series(min(date), max(date), INTERVAL 1 DAY))::DATE AS d FROM gold.sales_daily)`,
  );
  for (const [name, key, same] of [
    ['monthly', ', month(date) AS month', 'AND a.month = b.month'],
    ['yearly', '', ''],
  ]) {
    await save(
      `gold.sales_${name}`,
      `
      WITH t AS (SELECT year(date) AS year ${key}, ${sums}, sum(sale_liters) AS sale_liters, sum(lines)::BIGINT AS lines FROM gold.sales_daily GROUP BY ALL)
      SELECT a.*, (a.sale_dollars - b.sale_dollars) / b.sale_dollars AS yoy_growth FROM t a LEFT JOIN t b ON b.year = a.year - 1 ${same}`,
    );
  }
  const ranking = (name, query) =>
    save(
      `gold.${name}_ranking`,
      `
    SELECT *, rank() OVER (ORDER BY sale_dollars DESC) AS rank_by_dollars, rank() OVER (ORDER BY sale_bottles DESC) AS rank_by_bottles FROM (${query})`,
    );
  await ranking(
    'store',
    `
    SELECT store_id, store_name, sale_dollars, sale_bottles FROM (SELECT store_id, ${sums} FROM gold.fact_sales GROUP BY 1) JOIN gold.dim_store USING (store_id)`,
  );
  await ranking(
    'county',
    `SELECT county, ${sums} FROM gold.store_ranking JOIN gold.dim_store USING (store_id) GROUP BY 1`,
  );
  await keep(
    'item_month',
    `
    SELECT m.*, category_name, vendor_no
    FROM (SELECT item_no, year, month, ${sums}, sum(sale_bottles * state_bottle_cost) AS cost FROM gold.fact_sales GROUP BY ALL) m
    JOIN gold.dim_item USING (item_no)`,
  );
  await ranking('category', `SELECT category_name, ${sums} FROM item_month GROUP BY 1`);
  await save(
    'gold.category_growth',
    `
    SELECT *, (sale_dollars - previous_dollars) / previous_dollars AS yoy_growth
    FROM (SELECT category_name, y AS year, sum(if(m.year = y, m.sale_dollars, 0)) AS sale_dollars, sum(if(m.year = y - 1, m.sale_dollars, 0)) AS previous_dollars
          FROM item_month m, (SELECT max(year) AS y FROM (SELECT year FROM gold.sales_monthly GROUP BY 1 HAVING count(*) = 12)) GROUP BY 1, 2)
    WHERE least(sale_dollars, previous_dollars) >= 100000`,
  );
  for (const [name, key] of Object.entries({
    item: 'item_no',
    category: 'category_name',
    vendor: 'vendor_no',
  })) {
    await save(
      `gold.margin_by_${name}`,
      `
      SELECT *, revenue - cost AS margin, margin / revenue AS margin_pct
      FROM (SELECT ${key}, sum(sale_dollars) AS revenue, sum(cost) AS cost FROM item_month GROUP BY 1)`,
    );
  }
  await save(
    'gold.price_elasticity',
    `
    WITH a AS (SELECT item_no, count(*) AS months, regr_slope(ln(bottles), ln(price)) AS slope, corr(ln(bottles), ln(price)) AS r,
                      max(price) / min(price) >= 1.01 - 1e-12 AND max(bottles) > min(bottles) AS varies,
                      list_avg(arg_max(price, year * 12 + month, 3)) AS base_price
               FROM (SELECT *, sale_bottles AS bottles, sale_dollars / sale_bottles AS price FROM item_month) GROUP BY 1)
    SELECT item_no, months, if(varies, slope, NULL) AS elasticity, if(varies, r, NULL) AS correlation, base_price,
           CASE WHEN months >= 6 AND correlation <= -0.3 THEN if(elasticity <= -1, 'lower', 'raise') ELSE 'hold' END AS suggestion,
           base_price * CASE suggestion WHEN 'lower' THEN 0.95 WHEN 'raise' THEN 1.03 ELSE 1 END AS suggested_price FROM a`,
  );
}
