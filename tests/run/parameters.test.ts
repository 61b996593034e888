import { expect, test } from 'vitest';
import { csv, ORDERS, testLake } from './test-lake.ts';

const sources = { orders: ORDERS };

test("a value is never rounded to the type that a parameter's default gave, through a view too", async () => {
  const lake = testLake(
    {
      sources,
      params: { digits: { type: 'integer', default: 1 } },
      tables: { 'silver.rounded': { view: true } },
    },
    {
      'silver/rounded.sql':
        "SELECT round(total, getvariable('digits')::INTEGER) AS total FROM bronze.orders",
      'gold/totals.sql': 'FROM silver.rounded',
    },
  );
  expect(
    await lake.run({ 'orders.csv': csv('1,a,10.55') }, { params: { digits: 2 } }),
  ).toMatchObject({
    status: 'failed',
    message: expect.stringMatching(
      /"total" is kept as DECIMAL\(12,1\).*parameter digits.*DECIMAL\(12,2\)/,
    ),
  });
  await lake.run({}, { params: { digits: 0 } });
  expect(await lake.rows('FROM gold.totals')).toEqual(['11.0']);
});

test('a parameter cannot add a column that would then be left out', async () => {
  const lake = testLake(
    { sources, params: { wanted: { type: 'text', default: '^id$' } } },
    { 'silver/some.sql': "SELECT COLUMNS(getvariable('wanted')) FROM bronze.orders" },
  );
  const { message } = await lake.run({}, { params: { wanted: '^(id|shop)$' } });
  expect(message).toMatch(/parameter wanted its SQL gives other columns \(id, shop\)/);
});

test("a macro's default reads a parameter, and its table is rebuilt when that changes", async () => {
  const lake = testLake(
    { sources, params: { rate: { type: 'decimal(4,2)', default: 1.2 } } },
    {
      'macros.sql':
        "CREATE MACRO gross(net, factor := coalesce(getvariable('rate'), 1), extra := 0) AS net * factor + extra",
      'silver/gross.sql': 'SELECT gross(total)::INTEGER AS gross FROM bronze.orders',
    },
  );
  await lake.run({ 'orders.csv': csv('1,a,100') });
  expect(await lake.rows('FROM silver.gross')).toEqual(['120']);
  await lake.run({}, { params: { rate: 1.5 } });
  expect(await lake.rows('FROM silver.gross')).toEqual(['150']);
});
