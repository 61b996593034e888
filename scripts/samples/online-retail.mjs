import { generate, list } from './generator.mjs';

export const headlines = {
  'KPIs in US dollars': `
    SELECT round(sum(net_sales_usd), 2) AS net_sales, round(sum(gross_sales_usd), 2) AS gross_sales,
      round(sum(returns_usd), 2) AS returns, count(DISTINCT invoice_no) AS orders,
      count(DISTINCT customer_id) AS customers, round(sum(returns_usd) / sum(gross_sales_usd), 4) AS return_rate
    FROM gold.invoices`,
  'Top countries': `
    SELECT country, round(net_sales_usd, 2) AS net_sales, orders, customers, round(aov_usd, 2) AS average_order
    FROM gold.kpi_country ORDER BY net_sales_usd DESC LIMIT 5`,
};

export const writeSample = (folder) => writeRetail(folder, { lines: 20_000, days: 182, files: 6 });

/**
 * Invoice lines from 2011-01-03 on, with cancellations, guests and repeated lines, and a reply with
 * their rates.
 */
export function writeRetail(folder, { lines, days, files }) {
  const countries = list(
    'Germany|France|EIRE|Spain|Netherlands|Belgium|Switzerland|Portugal|Australia|Norway|Italy',
  );
  const colours = list('RED|BLUE|WHITE|PINK|GREEN|VINTAGE|PAISLEY|STRIPED|WOODEN|GLASS');
  const things = list(
    'LANTERN|LUNCH BAG|TEACUP|DOORMAT|CAKE STAND|NAPKINS|CANDLE|CLOCK|BUNTING|PHOTO FRAME|JAM JAR',
  );
  const invoices = Math.ceil(lines / 12);
  return generate(folder, async ({ run, write }) => {
    // One line in 100 repeats the line before it.
    await run(`
      CREATE TABLE line AS
      SELECT i, i - (i > 0 AND pick(i, 1, 100) = 0)::INT AS n, n // 12 AS invoice, invoice * ${days} // ${invoices} AS day,
        pick(invoice, 2, 14) = 0 AS cancelled, floor(${Math.ceil(invoices / 6)} * pow(unit(invoice, 3), 1.5))::INT AS customer,
        floor(${Math.ceil(lines / 130)} * pow(unit(n, 4), 2))::INT AS product
      FROM range(${lines}) t(i)`);
    for (let file = 0; file < files; file++) {
      await write(
        `sales/generated_${String(file + 1).padStart(3, '0')}.csv`,
        `SELECT if(cancelled, 'C', '') || (536000 + invoice) AS InvoiceNo, 20000 + product AS StockCode,
          one_of(product, 5, ${colours}) || ' ' || one_of(product, 6, ${things}) || if(product % 9 = 0, ' ', '') AS Description,
          if(cancelled, -1 - pick(n, 7, 6), one_of(n, 7, [1, 2, 2, 4, 6, 6, 12, 24])) AS Quantity,
          TIMESTAMP '2011-01-03 08:00:00' + to_days(day::INT) + to_minutes(pick(invoice, 8, 600)) AS InvoiceDate,
          money(39 + pick(product, 9, 900)) AS UnitPrice,
          if(pick(invoice, 10, 6) = 0, NULL, (12000 + customer)::DOUBLE) AS CustomerID,
          if(pick(customer, 11, 10) < 7, 'United Kingdom', one_of(customer, 12, ${countries})) AS Country
        FROM line WHERE day * ${files} // ${days} = ${file} ORDER BY i`,
      );
    }
    await write(
      'fx/generated_rates.json',
      `SELECT 'GBP' AS base, map(list(date::TEXT ORDER BY date), list({USD: rate} ORDER BY date)) AS rates
      FROM (SELECT DATE '2011-01-03' + day::INT AS date, round(1.6 + 0.03 * sin(day / 20) + 0.01 * unit(day, 13), 4) AS rate
            FROM range(${days}) t(day))
      WHERE isodow(date) <= 5`,
      'FORMAT json',
    );
  });
}
