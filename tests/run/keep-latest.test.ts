import { expect, test } from 'vitest';
import { csv, ORDERS, tableIn, testLake } from './test-lake.ts';

test.each([
  ['dense', 1],
  ['sparse', 1000],
])(
  'a streamed table keeps the latest row of each %s key, by the date of its file',
  async (_, step) => {
    const lake = testLake(
      {
        sources: { orders: ORDERS },
        tables: { 'silver.a': { key: ['number'], onDuplicate: 'keepLatest' } },
      },
      { 'silver/a.sql': 'SELECT id AS number, shop, _order FROM bronze.orders' },
    );
    const lines = (shop, ...ids) => ids.map((id) => `${id * step},${shop},1`);
    const record = await lake.run(
      {
        'dated/20260102.csv': csv(...lines('early', 2), ...lines('late', 3, 2, -1)),
        'dated/20260101.csv': csv(...lines('old', -1, 0, 1, 2, 3)),
      },
      { sizes: { fileRows: 1 } },
    );
    expect(tableIn(record, 'silver.a').accounting).toEqual({
      selected: 9,
      kept: 5,
      duplicates: 4,
      quarantined: 0,
    });
    expect(await lake.rows(`SELECT number // ${step}, shop FROM silver.a`)).toEqual([
      '-1|late',
      '0|old',
      '1|old',
      '2|late',
      '3|late',
    ]);
  },
);
