import { find, readCsv } from './csv-input.mjs';

export async function customerFeatures({ run, save, keep }, input) {
  const money = 'DECIMAL(18,2)';
  const sources = {
    customers: `customer_id INT, customer_name TEXT, canal TEXT, segmento_actual TEXT, region TEXT, comuna TEXT, fecha_alta TIMESTAMP,
      estado TEXT, mix_credito_vs_contado_3m DOUBLE`,
    products: 'product_id INT, product_category TEXT, brand TEXT, sub_category TEXT',
    orders_header: `order_id INT, customer_id INT, order_date TIMESTAMP, canal TEXT, tipo_pago TEXT, flag_promo_pedido BOOL,
      order_net_amount ${money}, order_gross_amount ${money}, currency TEXT`,
    orders_detail: `order_id INT, line_id INT, product_id INT, product_category TEXT, brand TEXT, qty_units INT, unit_price ${money},
      discount_amount ${money}, promo_flag BOOL, line_net_amount ${money}, order_net_amount_replicated ${money}`,
  };
  for (const [name, schema] of Object.entries(sources)) {
    const files = find(input, new RegExp(`${name}.*\\.csv$`)).slice(
      name.startsWith('orders') ? 0 : -1,
    ); // the others are snapshots
    await save(`bronze.${name}`, `FROM ${readCsv(files, schema)}`);
  }
  const last = (name, key) =>
    `SELECT * EXCLUDE (_seq) FROM bronze.${name} WHERE _seq IN (SELECT max(_seq) FROM bronze.${name} GROUP BY ${key})`;

  await save(
    'silver.dim_customer',
    `${last('customers', 'customer_id')}
    UNION ALL BY NAME SELECT 0 AS customer_id, 'Sin Cliente' AS customer_name, 'Sin Canal' AS canal`,
  );
  await save(
    'silver.dim_customer_history',
    `
    SELECT customer_id, segmento_actual, canal, estado, now() AS valid_from, NULL::TIMESTAMPTZ AS valid_to, true AS is_current
    FROM silver.dim_customer WHERE customer_id <> 0`,
  );
  await save(
    'silver.dim_product',
    `${last('products', 'product_id')} UNION ALL SELECT 0, 'Sin Producto', 'Sin Producto', 'Sin Producto'`,
  );
  await save(
    'silver.fact_order',
    `
    SELECT h.* REPLACE (coalesce(c.customer_id, 0) AS customer_id), (year(order_date) * 100 + month(order_date))::INT AS period,
           (period * 100 + day(order_date))::INT AS order_date_id
    FROM (${last('orders_header', 'order_id')}) h LEFT JOIN silver.dim_customer c ON c.customer_id = h.customer_id`,
    'period',
  );
  await save(
    'silver.dim_date',
    `
    SELECT strftime(d, '%Y%m%d')::INT AS date_id, d AS date, date_id // 100 AS period, year(d) AS year, month(d) AS month, day(d) AS day,
           last_day(d) AS month_end_date
    FROM (SELECT unnest(generate_series(min(order_date)::DATE, max(order_date)::DATE, INTERVAL 1 DAY))::DATE AS d FROM silver.fact_order)`,
  );

  // Every key repeats. Keep the winners' row numbers, and stream the lines past them.
  await keep(
    'winner',
    'SELECT max(_seq) AS _seq FROM bronze.orders_detail GROUP BY order_id, line_id',
  );
  await run(`CREATE VIEW line AS
    SELECT d.order_id::BIGINT * 1000 + line_id AS order_line_key, d.order_id, line_id, coalesce(p.product_id, 0) AS product_id, customer_id,
           order_date, order_date_id, period, canal, tipo_pago, currency, p.product_category, p.sub_category, p.brand,
           promo_flag, qty_units, unit_price, line_net_amount, order_net_amount,
           CASE WHEN o.order_id IS NULL THEN 'no_order'
                WHEN qty_units > 0 AND order_net_amount > 0 THEN NULL ELSE 'keep_lines' END AS reason
    FROM bronze.orders_detail d SEMI JOIN winner USING (_seq)
    LEFT JOIN silver.fact_order o ON o.order_id = d.order_id LEFT JOIN silver.dim_product p ON p.product_id = d.product_id`);
  await save(
    'silver.fact_order_line',
    'SELECT * EXCLUDE (reason) FROM line WHERE reason IS NULL',
    'period',
  );
  await save('quarantine.fact_order_line', 'FROM line WHERE reason IS NOT NULL');

  await run(`
    SET VARIABLE as_of = (SELECT max(order_date)::DATE FROM silver.fact_order_line);
    SET VARIABLE start = getvariable('as_of') - 90`);
  const recent = `(FROM silver.fact_order_line WHERE period >= strftime(getvariable('start'), '%Y%m')::INT
                   AND order_date::DATE BETWEEN getvariable('start') AND getvariable('as_of'))`;
  await keep(
    'customer',
    `
    WITH o AS (SELECT customer_id, order_id, order_date::DATE AS day, tipo_pago = 'credito' AS on_credit, order_net_amount,
                      sum(line_net_amount) AS net, sum(qty_units) AS qty, count(*) AS lines, bool_or(promo_flag) AS promo FROM ${recent} GROUP BY ALL),
         c AS (SELECT customer_id, count(*) AS n, min(day) AS first_day, max(day) AS last_day, sum(order_net_amount) AS order_net, sum(net) AS net,
                      sum(qty)::BIGINT AS qty, sum(lines)::BIGINT AS lines, count_if(promo) AS promos, sum(if(on_credit, net, 0)) AS credit FROM o GROUP BY ALL),
         k AS (SELECT customer_id, count(*) AS categories, arg_min(category, (-net, category)) AS top_category
               FROM (SELECT customer_id, product_category AS category, sum(line_net_amount) AS net
                     FROM ${recent} WHERE product_id <> 0 AND category IS NOT NULL GROUP BY ALL) GROUP BY 1)
    SELECT c.*, canal, categories, top_category FROM c JOIN silver.dim_customer USING (customer_id) LEFT JOIN k USING (customer_id)`,
  );
  await save(
    'gold.dim_features',
    `
    SELECT customer_id, getvariable('as_of') - last_day AS recencia_dias, net AS ventas_total_3m,
           n AS frecuencia_pedidos_3m, net / n AS ticket_promedio_3m, (last_day - first_day) / nullif(n - 1, 0) AS dias_promedio_entre_pedidos,
           coalesce(categories, 0) AS variedad_categorias_3m, promos / n AS porcentaje_pedidos_promo_3m,
           credit / nullif(net, 0) AS mix_credito_vs_contado_3m
    FROM customer WHERE canal = 'tradicional'`,
  );
  await save(
    'gold.sales_customer_3m',
    `
    SELECT customer_id, canal, order_net AS total_order_net_amount_3m, net AS total_line_net_amount_3m, qty AS total_qty_units_3m,
           lines AS line_count_3m, last_day AS last_order_date, top_category FROM customer`,
  );
}
