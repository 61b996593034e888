import { expect, test } from 'vitest';
import { expectRightAnswers } from '../support/expected.ts';
import { noShared, tier } from '../support/tiers.ts';
import { exampleLake } from './example-lake.ts';

const QUARANTINE = 'quarantine.silver_fact_order_line';

tier('customer-features on the reference files', noShared, () => {
  const lake = exampleLake('customer-features');

  test('the default parameters give the right answers', async () => {
    await lake.dropRealInput().publish();
    await expectRightAnswers('customer-features', lake.rows);
    expect(await lake.reasonsIn(QUARANTINE)).toEqual({ keep_lines: 641, has_order: 122 });
    await lake.expectVerified();
  });

  test('so do calendar months with either amount positive', async () => {
    await lake.publish({ params: { window: 'calendar_months', keep_lines: 'either_positive' } });
    await expectRightAnswers('customer-features/calendar-months-either-positive', lake.rows);
    expect(await lake.reasonsIn(QUARANTINE)).toEqual({ keep_lines: 3, has_order: 122 });
  });
});

test('a second customer file gives type 2 history', async () => {
  const header = 'customer_id,customer_name,canal,segmento_actual,estado\n';
  const lake = exampleLake('customer-features');
  await lake
    .write({
      'customers.csv': `${header}1,Moves,otros,A,activo\n2,Stays,otros,B,activo\n3,Leaves,otros,C,activo\n`,
    })
    .publish();
  await lake
    .write({
      'customers.csv': `${header}1,Moves,otros,D,activo\n2,Renamed,otros,B,activo\n4,Joins,otros,A,activo\n`,
    })
    .publish();

  const [first, second] = (
    await lake.rows('SELECT DISTINCT _ingested_at AS at FROM bronze.customers_versions ORDER BY 1')
  ).map(({ at }) => at);
  const history = await lake.rows(`
    SELECT customer_id::INT, segmento_actual, valid_from, valid_to, is_current FROM silver.dim_customer_history ORDER BY 1, 3`);
  expect(history.map(Object.values)).toEqual([
    [1, 'A', first, second, false],
    [1, 'D', second, null, true],
    [2, 'B', first, null, true],
    [3, 'C', first, second, false],
    [4, 'A', second, null, true],
  ]);
  await lake.expectVerified();
});

test('a line that came before its order leaves quarantine when the order arrives', async () => {
  const orders = 'order_id,customer_id,order_date,order_net_amount\n';
  const lake = exampleLake('customer-features').write({
    'customers.csv': 'customer_id,canal\n1,tradicional\n',
    'orders_header.csv': `${orders}1,1,2025-01-10 09:00:00,10\n`,
    'orders_detail.csv': 'order_id,line_id,qty_units,line_net_amount\n1,1,1,10\n2,1,1,32.50\n',
  });
  await lake.publish();
  expect(await lake.rows(`SELECT order_id, _reasons FROM ${QUARANTINE}`)).toEqual([
    { order_id: '2', _reasons: ['has_order'] },
  ]);

  const { tables } = await lake
    .write({ 'late/orders_header_2.csv': `${orders}2,1,2025-02-01 09:00:00,32.50\n` })
    .publish();
  expect(tables).toContainEqual(
    expect.objectContaining({ name: 'silver.fact_order_line', action: 'updated' }),
  );
  expect(await lake.rows(`FROM ${QUARANTINE}`)).toEqual([]);
  expect(await lake.rows('SELECT ventas_total_3m FROM gold.dim_features')).toEqual([
    { ventas_total_3m: '42.50' },
  ]);
  await lake.expectVerified();
});
