import { expect, test } from 'vitest';
import { query } from '../../src/commands/query.ts';
import { noDeltaReaders, readDelta } from '../support/delta-readers.ts';
import { sorted } from '../support/sorted.ts';
import { tier } from '../support/tiers.ts';
import { play } from './play.ts';

const orders = (path, ...rows) => ({
  kind: 'drop',
  path,
  rows: rows.map(([id, customer, month, amount]) => ({ id, customer, month, amount })),
});
const customers = (date, ...cities) => ({
  kind: 'drop',
  path: `customers_${date}.csv`,
  rows: cities.map((city, at) => ({ customer: at + 1, city, amount: 1 })),
});
const edit = (change) => ({ kind: 'edit', change });

/** Each kind of operation once. */
const STEPS = [
  [
    orders('orders_20260102.csv', [1, 1, 1, 5], [2, 2, null, 1], [null, 1, 2, 3], [3, 1, 2, 'x']),
    {},
  ],
  [customers('20260101', 'Lima', 'Quito'), {}],
  [orders('orders_20260102.csv', [1, 1, 2, 6], [2, 2, null, 1], [3, null, 2, 4]), {}],
  [{ kind: 'copy', pick: 1 }, {}],
  [orders('orders_20260101.csv', [1, 3, 3, 2], [4, 3, 2, 2]), { layer: 'bronze' }],
  [customers('20260102', 'Quito'), {}],
  [orders('orders_20260103.csv', [5, 1, 2, 2]), {}],
  [{ kind: 'withdraw', pick: 4 }, {}],
  [{ kind: 'restore', pick: 0 }, {}],
  ...['noted', 'wide', 'partitionBy', 'cities', 'noted', 'least', 'cities'].map((change) => [
    edit(change),
    {},
  ]),
  [{ kind: 'rollback', pick: 2 }, {}],
  [{ kind: 'resume' }, { full: true }],
  [{ kind: 'vacuum', keep: 2 }, null],
  [{ kind: 'purge', pick: 3 }, {}],
  ...[1, 2, 3].map((day) => [orders(`orders_2026010${day}.csv`), day === 3 ? {} : null]),
];

tier('other engines', noDeltaReaders, () => {
  test('delta-rs reads the rows that a query gives, after each kind of operation', async () => {
    const read = new Map();
    const sizes = { smallFiles: 1 };
    await play({ sizes, partitionBy: 'month', steps: STEPS }, async (lake, release) => {
      for (const [table, version] of Object.entries(release.deltaVersions)) {
        if (read.get(table) === version && release.kind !== 'vacuum') continue;
        read.set(table, version);
        const rows = release.tables[table]
          ? (await query({ lake: lake.folder, sql: `FROM ${table}` })).rows
          : [];
        const answer = await readDelta(lake.folder, table);
        expect(answer.version).toBe(version);
        expect(sorted(answer.rows), `${table} in release ${release.number}`).toEqual(sorted(rows));
      }
    });
    expect(read.get('silver.orders')).toBeGreaterThan(10);
  });
});
