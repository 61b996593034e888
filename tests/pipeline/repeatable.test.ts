import { expect, test } from 'vitest';
import { compilePipeline } from '../../src/pipeline/compile/compile.ts';

const sources = {
  orders: { match: '*.csv', columns: { id: { type: 'integer' }, placed: { type: 'timestamp' } } },
};
const problemsOf = (files, tables = {}) =>
  compilePipeline({ declaration: { name: 'test', sources, tables }, files }).then(
    () => [],
    (error) => error.problems.map(({ file, line, message }) => `${file}:${line}: ${message}`),
  );
const tablesOf = (queries) =>
  Object.fromEntries(queries.map((text, index) => [`silver/t${index + 10}.sql`, text]));
const select = (value) => `SELECT (${value})::VARCHAR AS value FROM bronze.orders`;

test('whatever reads the clock, chance or the session is refused', async () => {
  const values = [
    ...[
      'age(placed)',
      'placed.age()',
      'main.age(placed)',
      'ago(INTERVAL 1 DAY)',
      'pg_postmaster_start_time()',
    ],
    ...[
      'localtime',
      'LOCALTIMESTAMP',
      'current_time',
      'current_localtime()',
      'current_localtimestamp()',
    ],
    ...[
      "current_setting('threads')",
      'current_catalog',
      'txid_current()',
      'version()',
      'stats(id)',
      'vector_type(id)',
    ],
    ...['list_transform([id], lambda x: x + random())', 'uuidv7()', 'reservoir_quantile(id, 0.5)'],
  ];
  const files = tablesOf([
    ...values.map(select),
    'SELECT id FROM bronze.orders USING SAMPLE 10 ROWS',
    'SELECT id FROM (FROM bronze.orders TABLESAMPLE 10%)',
    'SELECT range AS n FROM range(year(today()))',
  ]);
  expect(await problemsOf(files)).toEqual(
    Object.keys(files).map((file) =>
      expect.stringMatching(`^${file}:1: .* would differ in a rebuild`),
    ),
  );
});

test('their repeatable neighbours are not', async () => {
  const values = [
    'age(placed, _ingested_at)',
    'placed.age(_ingested_at)',
    "if(id < 0, error('no'), id)",
    'stats(id)',
  ];
  const files = tablesOf([
    ...values.map(select),
    'SELECT id FROM bronze.orders USING SAMPLE 10% (bernoulli, 7)',
    'SELECT today, version FROM (SELECT id AS today, id AS version FROM bronze.orders)',
  ]);
  expect(await problemsOf({ ...files, 'macros.sql': 'CREATE MACRO stats(x) AS x + 1' })).toEqual(
    [],
  );
});

test('the same holds in views, rules, checks, and the bodies and defaults of macros', async () => {
  const problems = await problemsOf(
    {
      'macros.sql':
        'CREATE MACRO old(t) AS age(t);\nCREATE MACRO since(t, marks := [1, 2],\n  upto := now()) AS upto - t;',
      'silver/view.sql': select('age(placed)'),
      'silver/orders.sql': 'FROM bronze.orders',
    },
    {
      'silver.view': { view: true },
      'silver.orders': {
        rules: { young: 'age(placed) < INTERVAL 1 YEAR' },
        checks: { spot: 'SELECT * FROM silver.orders USING SAMPLE 1' },
      },
    },
  );
  expect(problems).toEqual(
    [
      'macros.sql:1: age',
      'macros.sql:3: now',
      'young: age',
      'spot: a sample',
      'view.sql:1: age',
    ].map((text) => expect.stringContaining(text)),
  );
});
