import fc from 'fast-check';
import { DOUBTFUL_DROPS } from './doubtful-drops.ts';

// Few names and values, so that files, keys and partitions collide often.
const upTo = (max) => fc.integer({ min: 1, max });
const orNull = (value) => fc.option(value, { freq: 6 });
const day = upTo(3).map((number) => `2026010${number}`);
const orderPath = fc
  .tuple(day, fc.constantFrom('', '', '_b'))
  .map(([date, part]) => `orders_${date}${part}.csv`);
const order = fc.record(
  {
    id: orNull(upTo(6)),
    customer: orNull(upTo(3)),
    month: orNull(upTo(3)),
    amount: fc.oneof(
      { weight: 8, arbitrary: fc.integer({ min: -1, max: 6 }) },
      { weight: 1, arbitrary: fc.constant('x') },
    ),
  },
  { noNullPrototype: true },
);
const customer = fc.record(
  {
    customer: upTo(3),
    city: orNull(fc.constantFrom('Lima', 'Quito')),
    amount: fc.constantFrom(1, 1, 1, 'x'),
  },
  { noNullPrototype: true },
);

/** Which of the files or releases that there are by then. */
const pick = fc.nat(11);
const step = (kind, fields = {}) =>
  fc.record({ kind: fc.constant(kind), ...fields }, { noNullPrototype: true });
const weighted = (...choices) =>
  fc.oneof(...choices.map(([weight, arbitrary]) => ({ weight, arbitrary })));

// A name that comes again is a correction, an earlier date is a late file, and no rows may empty a table.
const drop = step('drop', { path: orderPath, rows: fc.array(order, { maxLength: 5 }) });
const snapshot = step('drop', {
  path: day.map((date) => `customers_${date}.csv`),
  rows: fc.uniqueArray(customer, { selector: (row) => row.customer }),
});
const edit = step('edit', {
  change: fc.constantFrom('doubled', 'noted', 'wide', 'cities', 'partitionBy', 'least'),
});
const change = weighted(
  [8, drop],
  [3, snapshot],
  [2, step('copy', { pick })],
  [3, step('doubtful', { which: fc.constantFrom(...Object.keys(DOUBTFUL_DROPS)) })],
  [3, step('withdraw', { pick })],
  [1, step('restore', { pick })],
  [1, step('purge', { pick })],
  [2, step('erase', { customer: upTo(3) })],
  [2, edit],
  [1, step('rollback', { pick })],
  [1, step('resume')],
  [2, step('vacuum', { keep: upTo(3) })],
);
const run = weighted(
  [12, fc.constant({})],
  [2, fc.constantFrom({ layer: 'bronze' }, { layer: 'silver' }, { layer: 'gold' })],
  [
    2,
    fc.constantFrom(
      { select: ['silver.orders'] },
      { select: ['silver.moves'] },
      { select: ['bronze.orders+'] },
    ),
  ],
  [1, fc.constant({ full: true })],
  [4, fc.constant(null)],
);

/** A first drop, then changes, each with the options of the run that follows it, or null for none. */
export const histories = fc.record({
  // Small enough that a few rows are split into tasks and files, and that those files are compacted.
  sizes: fc.record({
    splitBytes: fc.constantFrom(1e6, 1e6, 48),
    splitRows: fc.constantFrom(1e6, 1e6, 4),
    fileRows: fc.constantFrom(1e6, 4, 1),
    smallFiles: fc.constantFrom(1, 2, 8),
  }),
  partitionBy: fc.constantFrom(null, 'month'),
  steps: fc
    .tuple(fc.tuple(drop, run), fc.array(fc.tuple(change, run), { minLength: 2, maxLength: 8 }))
    .map(([first, rest]) => [first, ...rest]),
});
