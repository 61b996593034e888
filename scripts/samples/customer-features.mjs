import { join } from 'node:path';
import { generate, list } from './generator.mjs';

export const headlines = {
  'The window':
    'SELECT first_day, as_of, (SELECT count(*) FROM gold.dim_features) AS customers FROM gold.window_3m',
  'Features of the largest customers': `
    SELECT customer_id, recencia_dias, ventas_total_3m, frecuencia_pedidos_3m, variedad_categorias_3m
    FROM gold.dim_features ORDER BY ventas_total_3m DESC LIMIT 5`,
};

export const writeSample = (folder) =>
  writeOrders(join(folder, 'generated'), { lines: 30_000, revise: true });

/**
 * Two years of orders, both whole and in fragments. With `revise`, some 40 rows of the fragments
 * differ.
 */
export function writeOrders(folder, { lines, revise = false }) {
  const orders = Math.ceil(lines / 16) * 2; // two orders share 16 lines: 1 to 15 lines each, 8 on average
  const customers = Math.max(300, Math.round((10_926 * lines) / 11_240_000));
  return generate(folder, async ({ run, write }) => {
    await run(`
      CREATE MACRO category(p) AS ${list('bebidas|cuidado_personal|hogar|lacteos|snacks')}[1 + p % 5];
      CREATE MACRO brand(p) AS ${list('Andina|Austral|Brisa|Cumbre|Delsur|Lucero|Nativa|Pampa')}[1 + (p // 5) % 8];
      CREATE MACRO canal(c) AS CASE WHEN pick(c, 1, 100) < 75 THEN 'tradicional' ELSE 'otros' END;
      CREATE MACRO product(i) AS 1 + floor(400 * unit(i, 20) * unit(i, 21))::INT;
      CREATE MACRO qty(i) AS CASE WHEN pick(i, 22, 100) = 0 THEN -pick(i, 23, 4) ELSE 1 + pick(i, 23, 24) END;
      CREATE MACRO price(i) AS 35000 + pick(product(i), 24, 450000);
      CREATE MACRO promo(i) AS pick(i, 25, 100) < 7;
      CREATE MACRO discount(i) AS CASE WHEN promo(i) THEN qty(i) * price(i) * (5 + pick(i, 26, 21)) // 100 ELSE 0 END;

      CREATE VIEW bare_line AS
        SELECT i, i // 16 * 2 + second::INT AS o, 1 + i % 16 - second::INT * cut AS line_id,
               product(i)::SMALLINT AS p, qty(i)::TINYINT AS q, price(i)::INT AS cents, promo(i) AS on_promo, discount(i)::INT AS off
        FROM (SELECT i, 1 + pick(i // 16, 10, 15) AS cut, i % 16 >= cut AS second FROM range(${lines}) t(i));

      -- One order in 150 nets to zero or less, whatever its lines say.
      CREATE TABLE total AS
        SELECT o, sum(q::BIGINT * cents)::BIGINT AS gross, bool_or(on_promo) AS on_promo,
               sum(q::BIGINT * cents - off)::BIGINT * CASE WHEN pick(o, 11, 150) = 0 THEN -pick(o, 12, 2) ELSE 1 END AS net
        FROM bare_line GROUP BY o ORDER BY o;
      CREATE TABLE line AS SELECT bare_line.*, net FROM bare_line JOIN total USING (o) ORDER BY i;`);

    await write(
      'customers.csv',
      `
      SELECT c AS customer_id,
             one_of(c, 2, ${list('Almacén|Minimarket|Botillería|Kiosco|Panadería')}) || ' ' ||
               one_of(c, 3, ${list('San José|La Esquina|Doña Rosa|El Sol|Los Andes|Central')}) || ' ' || c AS customer_name,
             canal(c) AS canal, one_of(c, 4, ${list('A|B|C|D')}) AS segmento_actual,
             ${list('Metropolitana|Valparaíso|Biobío|Maule')}[1 + pick(c, 5, 8) // 2] AS region,
             ${list('Maipú|Ñuñoa|Quilpué|Viña del Mar|Concepción|Talcahuano|Talca|Curicó')}[1 + pick(c, 5, 8)] AS comuna,
             TIMESTAMP '2018-01-01' + to_days(pick(c, 6, 2100)::INT) AS fecha_alta,
             CASE WHEN pick(c, 7, 100) < 92 THEN 'activo' ELSE 'inactivo' END AS estado,
             pick(c, 8, 1001) / 1000 AS mix_credito_vs_contado_3m
      FROM range(1, ${customers + 1}) t(c)`,
    );
    await write(
      'products.csv',
      `
      SELECT p AS product_id, category(p) AS product_category, brand(p) AS brand,
             category(p) || '_' || (1 + pick(p, 9, 4)) AS sub_category
      FROM range(1, 401) t(p)`,
    );

    // `edit` is 0 in the whole files. With `revise` it is 1 in a few fragment rows and 2 in the
    // rows that end the last fragment.
    const header = (where, edit) => `
      SELECT o + 1 AS order_id,
             CASE pick(o, 14, 300) WHEN 0 THEN NULL WHEN 1 THEN 900000 + pick(o, 15, 50) ELSE c END AS customer_id,
             TIMESTAMP '2023-12-13 08:00:00' + to_days((o * 720 // ${orders})::INT) + to_seconds(pick(o, 16, 43200)) AS order_date,
             canal(c) AS canal,
             CASE WHEN (pick(o, 17, 1000) < pick(c, 8, 1001)) <> (edit = 1) THEN 'credito' ELSE 'contado' END AS tipo_pago,
             on_promo::INT AS flag_promo_pedido, money(net + edit * 10000) AS order_net_amount, money(gross) AS order_gross_amount,
             'CLP' AS currency
      FROM (SELECT *, ${edit} AS edit, 1 + floor(${customers} * pow(unit(o, 13), 1.6))::INT AS c FROM total)
      WHERE pick(o, 18, 500) <> 0 AND ${where}`; // one order in 500 has lines and no header
    const detail = (where, edit) => `
      SELECT o + 1 AS order_id, line_id,
             CASE pick(i, 27, 600) WHEN 0 THEN NULL WHEN 1 THEN 9000 + pick(i, 28, 20) ELSE p END AS product_id,
             category(p) AS product_category, brand(p) AS brand, q + edit AS qty_units, money(cents) AS unit_price,
             money(off) AS discount_amount, on_promo::INT AS promo_flag, money((q::BIGINT + edit) * cents - off) AS line_net_amount,
             money(net) AS order_net_amount_replicated
      FROM (SELECT *, ${edit} AS edit FROM line) WHERE ${where}`;

    const sources = [
      ['orders_header', header, 'o', orders, 2],
      ['orders_detail', detail, 'i', lines, 3],
    ];
    for (const [name, query, n, size, parts] of sources) {
      await write(`${name}.csv`, query('true', 0));
      for (let part = 1; part <= parts; part++) {
        const [from, to] = [part - 1, part].map((k) => Math.floor((size * k) / parts));
        const edit = revise ? `(pick(${n}, 30, ${Math.ceil(size / 40)}) = 0)::INT` : 0;
        let rows = query(`${n} >= ${from} AND ${n} < ${to}`, edit);
        if (revise && part === parts) {
          rows += ` UNION ALL ${query(`${n} IN (${[0.2, 0.4, 0.95, 0.97, 0.99].map((f) => Math.floor(size * f))})`, 2)}`;
        }
        await write(`${name}/${name}_part${part}.csv`, rows);
      }
    }
  });
}
