// For each kind of drop that can mean two things: files that must be accepted, one run each, and
// then one that must be rejected. `n` rises through a history, and keeps their names and bytes
// apart.
const orders = (path, amount, ...ids) => ({
  path,
  rows: ids.map((id) => ({ id, customer: 9, month: 1, amount })),
});
const customers = (path, city, ...ids) => ({
  path,
  rows: ids.map((customer) => ({ customer, city, amount: 1 })),
});
const dayOf = (number) => new Date(Date.UTC(2026, 1, number)).toISOString().slice(0, 10);

export const DOUBTFUL_DROPS = {
  daily: (n) => [
    orders(`orders_x${n}.csv`, 10 * n, 1, 2),
    orders(`orders_x${n}.csv`, 10 * n + 1, 2, 1),
    orders(`orders_x${n}.csv`, 10 * n + 2, 3, 4),
  ],
  rolling: (n) => [
    orders(`orders_x${n}.csv`, 10 * n, 1, 2, 3, 4),
    orders(`orders_x${n}.csv`, 10 * n, 2, 3, 4, 5),
  ],
  backfill: (n) => [
    orders(`orders_x_${dayOf(2 * n + 1)}.csv`, 10 * n, 1, 2),
    orders(`orders_x_${dayOf(2 * n)}.csv`, 10 * n + 1, 2, 3),
  ],
  earlierBytes: (n) => [
    orders(`orders_x${n}a.csv`, 10 * n, 1, 2),
    orders(`orders_x${n}b.csv`, 10 * n + 1, 2),
    orders(`orders_x${n}c.csv`, 10 * n, 1, 2),
  ],
  snapshotTwice: () => [
    customers('customers_20260102.csv', 'Lima', 8, 9),
    customers('customers_20260102_b.csv', 'Lima', 7, 8, 9),
  ],
  renamedColumn: (n) => [
    orders(`orders_x${n}a.csv`, 10 * n, 1),
    { ...orders(`orders_x${n}b.csv`, 10 * n + 1, 2), renamed: { amount: 'total' } },
  ],
  noRowLoads: () => [customers('customers_20260103.csv', 'Lima', 'x')],
};
