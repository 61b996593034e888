import { expect, test } from 'vitest';
import { compilePipeline } from '../../src/pipeline/compile/compile.ts';
import { loadPipeline } from '../../src/pipeline/load/load.ts';
import { makeProject, tempFolder, writeFiles } from '../support/project.ts';

const sources = {
  orders: {
    match: '*.csv',
    columns: {
      id: { type: 'integer' },
      shop: { type: 'text' },
      day: { type: 'date' },
      total: { type: 'decimal(12,2)' },
    },
  },
};
const compile = (files, rest = {}) =>
  compilePipeline({ declaration: { name: 'test', sources, ...rest }, files });
const problemsOf = (work) =>
  work.then(
    () => [],
    (error) => error.problems.map(({ file, line, message }) => `${file}:${line}: ${message}`),
  );
const table = (pipeline, name) => pipeline.tables.find((candidate) => candidate.name === name);

test('tables come after those that they read, and a CTE is no table', async () => {
  const pipeline = await compile({
    'silver/a.sql': 'WITH orders AS (FROM silver.b) SELECT * FROM orders; -- done',
    'silver/b.sql': 'SELECT id FROM bronze.orders',
    'gold/a.sql': 'FROM SILVER.A',
  });
  expect(
    pipeline.tables.filter(({ recipe }) => recipe).map(({ name, dependsOn }) => [name, dependsOn]),
  ).toEqual([
    ['silver.b', ['bronze.orders']],
    ['silver.a', ['silver.b']],
    ['gold.a', ['silver.a']],
  ]);
});

test('every error comes at once, with its file and line, and none merely follows from another', async () => {
  const project = writeFiles(tempFolder(), {
    'pipeline.ts': `import { definePipeline } from 'crisol';
export default definePipeline({
  name: 'shop',
  params: { least: { type: 'integer', default: 1.5 } },
  sources: {
    orders: { match: '*.csv', columns: { id: { type: 'integer' }, total: { type: 'double' } } },
    other: {
      match: 'x/*',
      columns: { id: { type: 'int' } },
    },
  },
  tables: {
    'silver.fine': {
      key: ['idd'],
      rules: { big: 'totl > 0' },
    },
    'silver.typo': { onDuplicates: 'keepLatest' },
    'gold.nothing': {},
  },
});`,
    'silver/fine.sql': 'FROM bronze.orders',
    'silver/typo.sql': 'FROM bronze.orders',
    'silver/column.sql': '-- año\nSELECT id,\n  totl\nFROM bronze.orders',
    'silver/table.sql': '-- ñññññññññññññññññññññññññññññ\nSELECT *\nFROM bronze.order',
    'silver/param.sql': "SELECT id\nFROM bronze.orders\nWHERE total > getvariable('leest')",
    'silver/syntax.sql': 'SELECT id\nFROM WHERE',
    'silver/x.sql': 'FROM silver.y',
    'silver/y.sql': '\nFROM silver.x',
    'gold/after.sql': 'FROM silver.column, silver.x, bronze.other',
  });
  expect(await problemsOf(loadPipeline(project))).toEqual([
    expect.stringMatching(/^pipeline.ts:4: params.least: it takes a whole number/),
    expect.stringMatching(
      /^pipeline.ts:9: sources.other.columns.id.type: must be 'text'.*not 'int'/,
    ),
    expect.stringMatching(/^pipeline.ts:14: .*no column "idd". Did you mean "id"/),
    expect.stringMatching(/^pipeline.ts:15: .*rules.big: .*"totl" not found/),
    expect.stringMatching(/^pipeline.ts:17: .*no such option. Did you mean "onDuplicate"/),
    expect.stringMatching(
      /^pipeline.ts:18: .*no such table. Write its SELECT in gold\/nothing.sql/,
    ),
    expect.stringMatching(/^silver\/column.sql:3: .*"totl" not found.*"total"/),
    expect.stringMatching(
      /^silver\/param.sql:3: there is no parameter "leest". Did you mean "least"/,
    ),
    expect.stringMatching(/^silver\/syntax.sql:2: syntax error/),
    expect.stringMatching(
      /^silver\/table.sql:3: there is no table bronze.order. Did you mean "bronze.orders"/,
    ),
    expect.stringMatching(/^silver\/y.sql:2: .*cycle: silver.x → silver.y → silver.x/),
  ]);
});

test.each([
  ["FROM 'data.csv'", /cannot read a path or a URL/],
  ["FROM 's3://bucket/data.parquet'", /cannot read a path or a URL/],
  ["FROM read_csv('data.csv')", /cannot call read_csv/],
  ["SELECT (SELECT content FROM read_text('notes.txt')) AS note", /cannot call read_text/],
  ["FROM query_table('bronze.orders')", /hides which tables/],
  ['FROM meta.runs', /only "crisol query"/],
  ['FROM gold.later', /later layer/],
  ['FROM orders', /Did you mean "bronze.orders"/],
  ['PIVOT bronze.orders ON shop USING sum(total)', /must list its values/],
  ['SELECT 1 AS a; SELECT 2 AS a', /exactly one SELECT/],
  ['DELETE FROM bronze.orders', /exactly one SELECT/],
  ['', /exactly one SELECT/],
  ['SELECT current_date AS today', /process_date/],
  ['SELECT now() AS at_time', /process_date/],
  ['SELECT random() AS r', /differ in a rebuild/],
  ['SELECT sum(total) FROM bronze.orders', /needs a name in snake_case, as in AS sum_total/],
  ['SELECT id, id FROM bronze.orders', /selected twice/],
  ['SELECT INTERVAL 1 DAY AS gap', /date_diff/],
  ['SELECT getvariable(shop) AS v FROM bronze.orders', /single quotes/],
])('refuses %j', async (text, message) => {
  const problems = await problemsOf(
    compile({ 'silver/a.sql': text, 'gold/later.sql': 'SELECT 1 AS a' }),
  );
  expect(problems).toEqual([expect.stringMatching(message)]);
});

test('columns are kept in types that every Delta reader has, and a null default does not change them', async () => {
  const pipeline = await compile(
    {
      'silver/a.sql': `SELECT sum(id) AS Ids, max(total) * getvariable('rate') AS scaled, TIME '10:00' AS t, 1::UINTEGER AS u,
        TIMESTAMPTZ '2020-01-01' AS z, list(shop) AS shops FROM bronze.orders`,
    },
    { params: { rate: { type: 'decimal(4,3)', default: null } } },
  );
  expect(table(pipeline, 'silver.a').columns.map(({ name, type }) => `${name} ${type}`)).toEqual([
    'ids BIGINT',
    'scaled DECIMAL(16,5)',
    't VARCHAR',
    'u BIGINT',
    'z TIMESTAMP',
    'shops VARCHAR[]',
  ]);
});

test('a table takes only the macros and parameters that it uses, through views and other macros', async () => {
  const pipeline = await compile(
    {
      'macros.sql': `-- a; comment\nCREATE MACRO rate() AS getvariable('rate');\nCREATE MACRO unused(x) AS ';' || x;\nCREATE MACRO net(x) AS x * rate();`,
      'silver/v.sql': 'SELECT id, net(total) AS net FROM bronze.orders',
      'gold/a.sql': 'FROM silver.v',
    },
    {
      params: { rate: { type: 'double', default: 1 }, other: { default: 'x' } },
      tables: { 'silver.v': { view: true } },
    },
  );
  expect(table(pipeline, 'gold.a').recipe.reads).toEqual({
    tables: { 'bronze.orders': ['id', 'total'] },
    views: ['silver.v'],
    macros: ["CREATE MACRO rate() AS getvariable('rate')", 'CREATE MACRO net(x) AS x * rate()'],
    params: ['rate'],
  });
});

test('macros.sql can neither read a file, hide a table nor run another statement', async () => {
  const macros =
    "CREATE MACRO a() AS TABLE\n  FROM read_csv('x.csv');\nCREATE MACRO b() AS (FROM bronze.orders);\nSET threads = 1;";
  expect(await problemsOf(compile({ 'macros.sql': macros, 'silver/a.sql': 'FROM a()' }))).toEqual([
    expect.stringMatching(/^macros.sql:2: .*read_csv/),
    expect.stringMatching(/^macros.sql:3: a macro cannot read bronze.orders/),
    expect.stringMatching(/^macros.sql:4: macros.sql holds only/),
  ]);
});

test.each([
  'SELECT * FROM bronze.orders',
  'SELECT o.* FROM bronze.orders o',
  'SELECT to_json(o) AS j FROM bronze.orders o',
  "SELECT COLUMNS('^t') FROM bronze.orders",
  'SELECT #2 AS a FROM bronze.orders',
  'SELECT a FROM bronze.orders o(a)',
  'SELECT count(*) AS n FROM bronze.orders NATURAL JOIN (SELECT 1 AS id)',
])('%s may use any column', async (text) => {
  expect(table(await compile({ 'silver/a.sql': text }), 'silver.a').recipe.reads.tables).toEqual({
    'bronze.orders': null,
  });
});

const byDay = { incremental: { by: ['day'], from: ['bronze.orders'] } };
const byShop = { incremental: { by: ['shop'], from: ['bronze.orders'] } };

test.each([
  [
    'SELECT day, rank() OVER (ORDER BY sum(total)) AS r FROM bronze.orders GROUP BY day',
    byDay,
    /window of rank/,
  ],
  [
    'SELECT day, lag(total) OVER (PARTITION BY shop ORDER BY day) AS before FROM bronze.orders',
    byDay,
    /window of lag/,
  ],
  [
    'SELECT a.day, b.total FROM bronze.orders a JOIN bronze.orders b ON b.day = a.day - 1',
    byDay,
    /does not match on day/,
  ],
  ['SELECT day FROM bronze.orders ORDER BY total LIMIT 5', byDay, /LIMIT/],
  [
    'SELECT day, total / (SELECT sum(total) FROM bronze.orders) AS share FROM bronze.orders',
    byDay,
    /is also read where/,
  ],
  ['SELECT trim(shop) AS shop FROM bronze.orders', byShop, /does not make shop from/],
  ['SELECT * REPLACE (upper(shop) AS shop) FROM bronze.orders', byShop, /does not make shop/],
  ['FROM bronze.orders', { ...byDay, key: ['id'], onDuplicate: 'keepLatest' }, /keepLatest/],
  [
    'FROM bronze.orders',
    { ...byDay, rules: { r: 'id IN (SELECT min(id) FROM bronze.orders)' } },
    /is also read where/,
  ],
])('does not use the incremental of %j with %j', async (text, options, message) => {
  const pipeline = await compile({ 'silver/a.sql': text }, { tables: { 'silver.a': options } });
  expect(table(pipeline, 'silver.a')).toMatchObject({
    unproved: expect.stringMatching(message),
    recipe: { incremental: null },
  });
});

test.each([
  ['SELECT CASE WHEN id > 0 THEN TRY(id + 1) END AS n FROM bronze.orders', {}, /TRY_CAST/],
  ['FROM bronze.orders', { rules: { r: 'id > 0 AND TRY(ln(id)) > 1' } }, /TRY_CAST/],
  ['FROM bronze.orders', { incremental: { by: ['day'], from: ['bronze.other'] } }, /none of them/],
  [
    'SELECT id, total FROM bronze.orders',
    { key: ['id'], onDuplicate: 'keepLatest' },
    /Select _order/,
  ],
  ['FROM bronze.orders', { partitionBy: ['total'] }, /integer, text or date/],
  ['FROM bronze.orders', { rules: { r: 'total' } }, /true or false/],
  ['FROM bronze.orders', { rules: { r: 'total > avg(total) OVER ()' } }, /window/],
  ['FROM bronze.orders', { view: true, distinct: true }, /a view is not stored/],
  ['FROM bronze.orders', { references: { shop: 'bronze.orders.id' } }, /one is text/],
  ['FROM bronze.orders', { checks: { c: 'FROM silver.a WHERE totl < 0' } }, /"totl" not found/],
  ['FROM bronze.orders', { key: ['id'], trackChanges: ['shop'] }, /_versions/],
])('refuses %j with %j', async (text, options, message) => {
  const problems = await problemsOf(
    compile({ 'silver/a.sql': text }, { tables: { 'silver.a': options } }),
  );
  expect(problems).toEqual([expect.stringMatching(message)]);
});

test("SQL is bound with a parameter's own default, where DuckDB needs a real value", async () => {
  const files = {
    'silver/a.sql':
      "SELECT strptime(shop, getvariable('format')) AS t, date_trunc(getvariable('grain'), day) AS d FROM bronze.orders",
  };
  expect(
    await problemsOf(
      compile(files, { params: { format: { default: '%Y' }, grain: { values: ['month'] } } }),
    ),
  ).toEqual([]);
});

test.each([
  ['SELECT day, rank() OVER (PARTITION BY day ORDER BY total) AS r FROM bronze.orders', byDay],
  ["SELECT day FROM bronze.orders UNION ALL SELECT DATE '2000-01-01'", byDay],
  [
    'SELECT upper(shop) AS shop FROM bronze.orders',
    { incremental: { by: ['shop'], from: { 'bronze.orders': ['UPPER( orders.shop )'] } } },
  ],
])('proves the incremental of %j', async (text, options) => {
  const pipeline = await compile({ 'silver/a.sql': text }, { tables: { 'silver.a': options } });
  expect(table(pipeline, 'silver.a').slicing).toMatchObject({
    isStated: true,
    keys: [{ name: options.incremental.by[0] }],
  });
});

test('a script that does not load is reported at its line', async () => {
  const load = (text) =>
    problemsOf(loadPipeline(writeFiles(tempFolder(), { 'pipeline.ts': text })));
  expect(await load('\nexport default {\n  name: ,\n};')).toEqual([
    expect.stringMatching(/^pipeline.ts:3: .*Unexpected token/),
  ]);
  expect(await load('const name = 1;\nexport default { name,\n  sources: missing() };')).toEqual([
    expect.stringMatching(/^pipeline.ts:3: missing is not defined/),
  ]);
  expect(await load('export const a = 1;')).toEqual([
    expect.stringMatching(/export default definePipeline/),
  ]);
  await expect(loadPipeline(tempFolder())).rejects.toThrow(/crisol init/);
});

test('Windows line ends and a byte order mark give the same pipeline', async () => {
  const load = (text) => loadPipeline(makeProject({ sources }, { 'silver/a.sql': text }));
  expect(await load('\uFEFFSELECT id\r\nFROM bronze.orders\r\n')).toEqual(
    await load('SELECT id\nFROM bronze.orders\n'),
  );
});
