import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { testSql } from '../../src/commands/test-sql.ts';
import { crisol, makeProject } from '../support/project.ts';

const declaration = {
  params: { min_total: { type: 'decimal(12,2)', default: 0 } },
  sources: {
    orders: {
      match: 'orders*.csv',
      columns: {
        id: { type: 'integer' },
        note: { type: 'text' },
        placed: { type: 'timestamp' },
        total: { type: 'decimal(12,2)' },
      },
    },
    shops: {
      match: 'shops*.csv',
      mode: 'snapshot',
      columns: { id: { type: 'integer' }, city: { type: 'text' } },
    },
  },
  tables: {
    'silver.orders': {
      key: ['id'],
      onDuplicate: 'keepLatest',
      rules: { enough: "total >= getvariable('min_total')" },
    },
    'silver.shops': { key: ['id'], trackChanges: ['city'] },
    'gold.totals': { view: true },
  },
};
const SQL = {
  'silver/orders.sql': 'SELECT id, note, placed, total, _order FROM bronze.orders',
  'silver/shops.sql': 'SELECT id, city, _order FROM bronze.shops_versions',
  'gold/totals.sql':
    'SELECT sum(total) / 3 AS third, (SELECT count(*) FROM quarantine.silver_orders) AS held FROM silver.orders',
  'gold/ages.sql':
    "SELECT getvariable('process_date') - placed::DATE AS days, note::INTEGER AS code FROM silver.orders",
};
const testFile = (tests) =>
  `import { defineTests } from 'crisol';\nexport default defineTests(${JSON.stringify(tests)});`;
const projectWith = (tests) =>
  makeProject(declaration, { ...SQL, 'tests/a.test.ts': testFile(tests) });
const orders = (rows, more) => ({
  table: 'silver.orders',
  given: { 'bronze.orders': rows },
  ...more,
});
const [one, two] = [
  { id: 1, total: 20 },
  { id: 2, total: 20 },
];

const PASSING = {
  'duplicates go before the rules, which see the parameters': orders(
    [one, { id: 1, total: 5 }, two],
    {
      params: { min_total: 10 },
      expect: [{ id: 2, total: '20.0' }],
      quarantine: [{ id: 1, _reasons: ['enough'] }],
    },
  ),
  'a row that names few columns gives way to one that names more': orders([one, two], {
    expect: [{ total: 20 }, one],
  }),
  'text stays text': orders([{ ...one, note: "'); DROP TABLE x; --" }], {
    expect: [{ note: "'); DROP TABLE x; --" }],
  }),
  'a time with an offset is taken to UTC': orders(
    [{ ...one, placed: '2025-01-01T02:00:00+02:00' }],
    {
      expect: [{ placed: '2025-01-01 00:00' }],
    },
  ),
  'tables and quarantines on the way are built, and doubles have a tolerance': orders(
    [one, { id: 2, total: -1 }],
    {
      table: 'gold.totals',
      expect: [{ third: 6.6666666667, held: 1 }],
    },
  ),
  'a given table is taken as it is': {
    table: 'gold.totals',
    given: { 'silver.orders': [{ total: -3 }] },
    expect: [{ third: -1, held: 0 }],
  },
  'the process date is a parameter': orders([{ ...one, placed: '2025-01-01' }], {
    table: 'gold.ages',
    params: { process_date: '2025-01-11' },
    expect: [{ days: 10 }],
  }),
  'history is tracked': {
    table: 'silver.shops',
    given: {
      'bronze.shops_versions': [
        { id: 1, city: 'Ames', _file_date: '2025-01-01' },
        { id: 2, city: 'Pella', _file_date: '2025-01-01' },
        { id: 1, city: 'Boone', _file_date: '2025-02-01' },
      ],
    },
    expect: [
      { city: 'Ames', valid_to: '2025-02-01', is_current: false },
      { city: 'Pella', valid_to: '2025-02-01', is_current: false },
      { city: 'Boone', valid_from: '2025-02-01', is_current: true },
    ],
  },
};

const DIFFERING = {
  'a cent': orders([one], { expect: [{ total: 20.01 }] }),
  'a row too few': orders([one, two], { expect: [{ total: 20 }] }),
  'a row too many': orders([one], { expect: [one, one] }),
  'empty text for null': orders([one], { expect: [{ note: '' }] }),
  'an unexpected row in quarantine': orders([{ id: 1, total: -1 }], { quarantine: [] }),
  'a double that is too far off': orders([one], {
    table: 'gold.totals',
    expect: [{ third: 6.66667 }],
  }),
};

const MISTAKEN = {
  'Did you mean "silver.orders"?': { table: 'silver.order', expect: [] },
  'Did you mean "bronze.orders"?': {
    table: 'silver.orders',
    given: { 'bronze.order': [] },
    expect: [],
  },
  'given bronze.orders: there is no column "totl". Did you mean "total"?': orders([{ totl: 1 }], {
    expect: [],
  }),
  'expect: there is no column "nope"': orders([], { expect: [{ nope: 1 }] }),
  'given bronze.orders, row 2: 2.5 does not fit id': orders([one, { id: 2.5 }], { expect: [] }),
  'expect, row 1: 20.001 does not fit total': orders([one], { expect: [{ total: 20.001 }] }),
  '"soon" does not fit placed': orders([{ placed: 'soon' }], { expect: [] }),
  'There is no parameter "min"': orders([], { params: { min: 1 }, expect: [] }),
  'it expects nothing': orders([one]),
  '"expected"': orders([one], { expect: [], expected: [] }),
  'has no rules': { table: 'silver.shops', quarantine: [] },
  'bronze.orders has no SQL': { table: 'bronze.orders', expect: [] },
  'bronze.shops would not be read': {
    table: 'silver.orders',
    given: { 'bronze.shops': [] },
    expect: [],
  },
  'silver.orders would not be read': {
    table: 'silver.orders',
    given: { 'silver.orders': [one] },
    expect: [one],
  },
  'Add process_date': { table: 'gold.ages', expect: [] },
  'gold/ages.sql: Conversion Error': orders([{ ...one, note: 'x' }], {
    table: 'gold.ages',
    params: { process_date: '2025-01-11' },
    expect: [],
  }),
};

describe('a SQL unit test', () => {
  let results = {};
  beforeAll(async () => {
    const { tests } = await testSql({
      project: projectWith({ ...PASSING, ...DIFFERING, ...MISTAKEN }),
    });
    results = Object.fromEntries(tests.map((result) => [result.name, result]));
  });

  test.each(Object.keys(PASSING))('passes where %s', (name) => {
    expect(results[name]).toEqual({ file: 'tests/a.test.ts', name, passed: true, differences: [] });
  });

  test.each(Object.keys(DIFFERING))('fails over %s', (name) => {
    expect(results[name]).toMatchObject({ passed: false, differences: [expect.anything()] });
  });

  test.each(Object.keys(MISTAKEN))('with a mistake says: %s', (message) => {
    expect(results[message]).toMatchObject({
      passed: false,
      error: expect.stringContaining(message),
    });
  });
});

describe('crisol test', () => {
  const project = projectWith({
    right: orders([one], { expect: [one] }),
    wrong: orders([one, two], { expect: [one, { id: 2, total: 24 }] }),
  });

  test('shows the rows that differ, exits with 1, and makes no lake', async () => {
    expect(await crisol(['test', '--project', project])).toMatchObject({
      status: 1,
      stdout: `tests/a.test.ts
  ok    right
  FAIL  wrong
        silver.orders differs in total:
                  id  total
        ────────  ──  ─────
        expected  2   24.00
        found     2   20.00

1 of 2 tests failed.
`,
    });
    expect(existsSync(join(project, 'lake'))).toBe(false);
  });

  test('runs only the tests that a filter matches, and refuses one that matches none', async () => {
    const { status, stdout } = await crisol(['test', 'right', '--json', '--project', project]);
    expect([status, JSON.parse(stdout)]).toMatchObject([
      0,
      { failed: 0, tests: [{ name: 'right' }] },
    ]);
    expect(await crisol(['test', 'nothing', '--project', project])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('"nothing"'),
    });
  });

  test.each([
    ['export default {\n  a: b,\n};', 'tests/a.test.ts:2'],
    ['export const tests = {};', 'export default defineTests'],
  ])('exits with 2 on a file that cannot be loaded', async (text, message) => {
    const broken = makeProject(declaration, { ...SQL, 'tests/a.test.ts': text });
    expect(await crisol(['test', '--project', broken])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(message),
    });
  });
});
