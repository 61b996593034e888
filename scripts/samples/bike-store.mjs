import { generate, list } from './generator.mjs';

export const headlines = {
  'Sales by store':
    'SELECT store_name, round(total_sales, 2) AS sales FROM gold.sales_by_store ORDER BY sales DESC',
  'Top products': `
    SELECT product_name, total_quantity_sold AS units FROM gold.top_products ORDER BY units DESC, product_name LIMIT 5`,
};

const BRANDS = list('Alder|Birch|Cedar|Hazel|Larch|Rowan');
const CATEGORIES = list('Children|Comfort|Cruiser|Electric|Mountain|Road');
const TOWNS = list('Northtown|Midtown|Southtown');
const [PRODUCTS, CUSTOMERS, ORDERS] = [60, 400, 600];

const rows = (count, columns) => `SELECT ${columns} FROM range(1, ${count + 1}) t(i)`;
const contact = (name) => `if(i % 3 = 0, NULL, printf('(555) 555-01%02d', i % 100)) AS phone,
  '${name}' || i || '@example.com' AS email`;
const address = `i || ' High Street ' AS street, ${TOWNS}[1 + (i - 1) % 3] AS city, 'NY' AS state,
  printf('%05d', 500 + i) AS zip_code`;

const TABLES = {
  brands: rows(6, `i AS brand_id, ${BRANDS}[i] AS brand_name`),
  categories: rows(6, `i AS category_id, ${CATEGORIES}[i] || ' Bicycles' AS category_name`),
  stores: rows(
    3,
    `i AS store_id, ${TOWNS}[i] || ' Bikes' AS store_name, ${contact('store')}, ${address}`,
  ),
  customers: rows(
    CUSTOMERS,
    `i AS customer_id, 'Customer' AS first_name, 'No ' || i AS last_name, ${contact('customer')}, ${address}`,
  ),
  staffs: rows(
    6,
    `i AS staff_id, 'Staff' AS first_name, 'No ' || i AS last_name, ${contact('staff')}, 1 AS active,
    1 + (i - 1) % 3 AS store_id, if(i = 1, NULL, 1) AS manager_id`,
  ),
  products: rows(
    PRODUCTS,
    `i AS product_id, 1 + pick(i, 1, 6) AS brand_id, 1 + pick(i, 2, 6) AS category_id, 2016 + i % 3 AS model_year,
    concat_ws(' ', ${BRANDS}[brand_id], ${CATEGORIES}[category_id], i * 10, '-', model_year) AS product_name,
    price(i) AS list_price`,
  ),
  stocks: rows(
    3 * PRODUCTS,
    `1 + i % 3 AS store_id, 1 + (i - 1) // 3 AS product_id, pick(i, 4, 30) AS quantity`,
  ),
  orders: rows(
    ORDERS,
    `i AS order_id, 1 + pick(i, 5, ${CUSTOMERS}) AS customer_id, if(pick(i, 6, 10) = 0, 1 + pick(i, 7, 3), 4) AS order_status,
    DATE '2017-01-01' + i::INT AS order_date, order_date + 3 AS required_date,
    if(order_status = 4, order_date + 2, NULL) AS shipped_date, one_of(i, 8, [1, 1, 2, 2, 2, 2, 3]) AS store_id,
    store_id + 3 * (i % 2) AS staff_id`,
  ),
  order_items: `${rows(
    4 * ORDERS,
    `1 + (i - 1) // 4 AS order_id, 1 + (i - 1) % 4 AS item_id, 1 + floor(${PRODUCTS} * pow(unit(i, 9), 1.5))::INT AS product_id,
    1 + pick(i, 10, 2) AS quantity, price(product_id) AS list_price, one_of(i, 11, [0.05, 0.07, 0.1, 0.2]) AS discount`,
  )} WHERE item_id <= 1 + pick(order_id, 12, 4)`,
};

export function writeSample(folder) {
  return generate(folder, async ({ run, write }) => {
    await run('CREATE MACRO price(product) AS money(19999 + 5000 * pick(product, 3, 60))');
    for (const [name, query] of Object.entries(TABLES)) {
      await write(`${name}.csv`, query, "FORMAT csv, HEADER, NULLSTR 'NULL'");
    }
  });
}
