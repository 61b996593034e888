import { expect, test } from 'vitest';
import { expectRightAnswers } from '../support/expected.ts';
import { noShared, shared, tier } from '../support/tiers.ts';
import { exampleLake } from './example-lake.ts';

tier('bike-store on the real files', noShared, () => {
  test.each([
    'clean',
    'resaved/semicolon-bom',
    'resaved/title-case-day-first',
    'resaved/index-column',
  ])('%s gives the right answers', async (set) => {
    const lake = exampleLake('bike-store').drop(shared('data/bike-store', set));
    await lake.publish();
    await expectRightAnswers('bike-store', lake.rows);
    expect(
      await lake.rows(`
          SELECT min(order_date) AS first, max(order_date) AS last, count_if(shipped_date_label = 'N/A')::INT AS unshipped,
            count_if(order_status_desc = 'Rechazado')::INT AS refused,
            (SELECT count_if(phone = 'N/A')::INT FROM silver.customers) AS without_phone
          FROM silver.orders`),
    ).toEqual([
      { first: '2016-01-01', last: '2018-12-28', unshipped: 170, refused: 45, without_phone: 1267 },
    ]);
  });

  test('a newer export replaces the older, unless it breaks a foreign key', async () => {
    const lake = exampleLake('bike-store').dropRealInput();
    await lake.publish();

    const blocked = await lake
      .write({ 'stores.csv': 'store_id,store_name\n1,North\n2,South\n' })
      .run();
    expect(blocked.status).toBe('blocked');
    expect(blocked.message).toContain('silver.orders.store_id_references');

    await lake.write({ 'stores.csv': 'store_id,store_name\n1,North\n2,South\n3,East\n' }).publish();
    expect(
      await lake.rows('SELECT store_name, total_sales FROM gold.sales_by_store WHERE store_id = 3'),
    ).toEqual([{ store_name: 'EAST', total_sales: '867542.2436' }]);
    await lake.expectVerified();
  });
});
