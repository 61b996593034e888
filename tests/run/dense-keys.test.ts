import fc from 'fast-check';
import { expect, test } from 'vitest';
import { sql, verbatim } from '../../src/duckdb/sql.ts';
import { writeDataFiles } from '../../src/lake/tables/data-files.ts';
import { storedRows } from '../../src/query/scope.ts';
import { denseKeysIn, winnersByPlace } from '../../src/transform/stages/dense-keys.ts';
import { winnersByGrouping } from '../../src/transform/stages/winners.ts';
import { csv, ORDERS, tableIn, testLake } from './test-lake.ts';

const COLUMNS = [
  { name: 'a', type: 'BIGINT' },
  { name: 'b', type: 'SMALLINT' },
  { name: '_order', type: 'BIGINT' },
];

/** Gives `work` a session with the table `t`, and a manifest with one data file for each list of rows. */
async function withFiles({ workspace }, lists, work, columns = COLUMNS) {
  return (await workspace.database()).session(async (session) => {
    await session.run(
      sql`CREATE TABLE t (${verbatim(columns.map(({ name, type }) => `${name} ${type}`).join())})`,
    );
    const files = [];
    for (const rows of lists) {
      const values = verbatim(
        `FROM (VALUES ${rows.map((row) => `(${row.map(String)})`)}) v(a, b, _order)`,
      );
      await session.run(sql`INSERT INTO t ${values}`);
      const target = { table: 'silver.t', columns, partitionBy: [], fileRows: 2048 };
      files.push(...(await writeDataFiles(session, workspace, target, values)));
    }
    return work(session, { columns, files });
  });
}

test('an array of places finds the same winners as grouping does, ties included', async () => {
  const lake = testLake({});
  const start = fc.constantFrom(1, 31, 2 ** 32 - 40, 2 ** 53 - 200);
  const row = fc.tuple(fc.nat(2), fc.integer({ min: -1, max: 0 }), fc.nat(150));
  const lists = fc.array(fc.array(row, { minLength: 2, maxLength: 6 }), {
    minLength: 1,
    maxLength: 20,
    size: 'max',
  });
  const property = fc.asyncProperty(
    fc.constantFrom(0, -1, -(2 ** 52), 2 ** 40),
    start,
    lists,
    (least, first, all) => {
      const shifted = all.map((rows) => rows.map(([a, b, order]) => [least + a, b, first + order]));
      return withFiles(lake, shifted, async (session, manifest) => {
        const bits = () => session.rows(sql`SELECT _word, _bits FROM _winners ORDER BY 1`);
        const grouped = await winnersByGrouping(session, sql`FROM t`, ['a', 'b']);
        const expected = await bits();
        const dense = denseKeysIn(manifest, ['a', 'b'], '_order');
        const placed = await winnersByPlace(
          session,
          lake.workspace.store,
          storedRows(manifest),
          dense,
        );
        expect(await bits()).toEqual(expected);
        expect({ ...placed, first: placed.first >> 6n }).toEqual({
          ...grouped,
          first: grouped.first >> 6n,
        });
      });
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 30 });
});

test.each([
  ['lie far apart', [9, 1, 2]],
  ['have a null', [null, 1, 2]],
  ['have a null _order', [1, 1, null]],
  ['have an _order of 0', [1, 1, 0]],
  ['have an _order that a number would round', [1, 1, 2n ** 53n + 1n]],
  ['are decimals', [2, 1, 2], 'DECIMAL(9,2)'],
])('keys that %s get no array', async (_, row, type = 'BIGINT') => {
  const denseKeys = (__, manifest) => denseKeysIn(manifest, ['a', 'b'], '_order');
  expect(
    await withFiles(
      testLake({}),
      [[[1, 1, 1]], [row]],
      denseKeys,
      COLUMNS.with(0, { name: 'a', type }),
    ),
  ).toBe(undefined);
});

test('a row outside the statistics is an error, and never a duplicate', async () => {
  const lake = testLake({});
  const finding = withFiles(lake, [[[1, 1, 1]], [[2, 1, 2]]], (session, manifest) => {
    const dense = denseKeysIn({ ...manifest, files: manifest.files.slice(0, 1) }, ['a'], '_order');
    return winnersByPlace(session, lake.workspace.store, storedRows(manifest), {
      ...dense,
      rows: 2,
    });
  });
  await expect(finding).rejects.toThrow("Of 2 rows, 1 lie within their files' statistics.");
});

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
