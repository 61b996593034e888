// Queries that DuckDB 1.5.1 gets wrong with no error. Each is mended by a setting, or refused.
import { expect, onTestFinished, test } from 'vitest';
import { Database } from '../../src/duckdb/database.ts';
import { sql, verbatim } from '../../src/duckdb/sql.ts';
import { query } from '../../src/index.ts';
import { compilePipeline } from '../../src/pipeline/compile/compile.ts';
import { ORDERS, tableIn, testLake } from '../run/test-lake.ts';
import { tempFolder } from '../support/project.ts';

const SALES = `FROM (VALUES
  (1, 'north', 'ana', 10, NULL), (2, 'north', 'bo', 20, 1),
  (3, 'south', 'cy', 40, 1), (4, 'south', NULL, 80, 3)
) AS sales (id, shop, clerk, amount, follows)`;
const PAIRS = 'sales a JOIN sales b ON a.id = b.id + 1 WHERE a.amount + b.amount > 0';

test.for([
  {
    name: 'the latest row of each key keeps its computed columns',
    query: `FROM (SELECT shop, id, clerk, follows, -amount AS refund FROM sales)
      QUALIFY row_number() OVER (PARTITION BY shop ORDER BY id DESC) = 1`,
    rows: [
      ['north', 2, 'bo', 1, -20],
      ['south', 4, null, 3, -80],
    ],
  },
  {
    name: 'two sums over the same join each add their own column',
    query: `SELECT sum(a.amount)::INT FROM ${PAIRS} UNION ALL SELECT sum(b.amount)::INT FROM ${PAIRS}`,
    rows: [[70], [140]],
  },
  {
    name: 'in a correlated subquery, nothing is unequal to null',
    query: `SELECT id, EXISTS (FROM sales b WHERE b.shop = a.shop AND b.clerk <> a.clerk)
      FROM sales a`,
    rows: [
      [1, true],
      [2, true],
      [3, false],
      [4, false],
    ],
  },
  {
    name: 'an OFFSET without a LIMIT keeps all the later rows',
    query: `CREATE TABLE numbers AS FROM range(130_000);
      SELECT count(*)::INT FROM (FROM numbers ORDER BY range OFFSET 10)`,
    rows: [[129_990]],
  },
])('$name', async ({ query, rows }) => {
  expect(await rowsOf(query)).toEqual(rows);
});

// The fault needs over 65,536 partitions in one of 16 hash buckets, so these all fall in the first.
test.runIf(process.env.CRISOL_SLOW)(
  'an ordered window aggregate gives each of very many partitions its own result',
  { timeout: 300_000 },
  async () => {
    const query = `SELECT count(*)::INT, count(*) FILTER (ids <> [id])::INT FROM (
      SELECT id, list(id ORDER BY -id) OVER (PARTITION BY id) AS ids
      FROM (FROM range(2_000_000) AS ids (id) WHERE (hash(id) >> 44) % 16 = 0 LIMIT 66_000))`;
    expect(await rowsOf(query)).toEqual([[66_000, 0]]);
  },
);

// The fifth stay ends before it starts. The other nine last three days each.
const STAYS = `(SELECT DATE '2026-01-01' + range::INT AS came,
  came + if(range = 4, -2, 2) AS went FROM range(10))`;

test.for([
  {
    name: 'a numbered series of days for each row',
    refused: `FROM ${STAYS}, generate_series(came, went, INTERVAL 1 DAY) WITH ORDINALITY`,
    advice: /inside unnest/,
    sound: `FROM ${STAYS}, unnest(generate_series(came, went, INTERVAL 1 DAY)) WITH ORDINALITY`,
    count: 27,
  },
  {
    name: 'NOT IN of two columns',
    refused: 'FROM sales WHERE (shop, clerk) NOT IN (SELECT shop, clerk FROM sales WHERE id = 4)',
    advice: /NOT EXISTS/,
    sound: `FROM sales a WHERE shop = 'north'
      AND NOT EXISTS (FROM sales b WHERE b.id = 4 AND b.shop = a.shop AND b.clerk = a.clerk)`,
    count: 2,
  },
])('$name is refused while DuckDB loses its rows', async ({ refused, advice, sound, count }) => {
  expect(await problemsOf(refused)).toEqual([expect.stringMatching(advice)]);
  expect((await rowsOf(refused)).length).toBeLessThan(count);
  expect(await problemsOf(sound)).toEqual([]);
  expect(await rowsOf(sound)).toHaveLength(count);
});

const tiedSum = (frame) => `SELECT DISTINCT sum(amount) OVER (
  ORDER BY DATE '2026-01-01' + follows RANGE BETWEEN ${frame})::INT AS total
  FROM sales WHERE follows = 1`;
const followerOf = (same) => `SELECT b.id FROM sales a
  ASOF LEFT JOIN sales b ON ${same} AND a.id >= b.id WHERE a.id = 1`;

test.for([
  {
    name: 'a RANGE up to 0 PRECEDING',
    refused: tiedSum('UNBOUNDED PRECEDING AND INTERVAL 0 DAY PRECEDING'),
    advice: /CURRENT ROW/,
    sound: tiedSum('INTERVAL 0 DAY PRECEDING AND CURRENT ROW'),
    value: 60,
  },
  {
    name: 'a RANGE from 0 FOLLOWING',
    refused: tiedSum("INTERVAL '0 days' FOLLOWING AND UNBOUNDED FOLLOWING"),
    advice: /CURRENT ROW/,
    sound: tiedSum("CURRENT ROW AND INTERVAL '0 days' FOLLOWING"),
    value: 60,
  },
  {
    name: 'an ASOF JOIN that matches nulls',
    refused: followerOf('a.follows IS NOT DISTINCT FROM b.follows'),
    advice: /coalesce/,
    sound: followerOf('coalesce(a.follows, 0) = coalesce(b.follows, 0)'),
    value: 1,
  },
  {
    name: 'percentile 0 from the top',
    refused: 'SELECT percentile_disc(0.0) WITHIN GROUP (ORDER BY amount DESC) AS top FROM sales',
    advice: /max\(\)/,
    sound: 'SELECT percentile_disc(0.1) WITHIN GROUP (ORDER BY amount DESC) AS top FROM sales',
    value: 80,
  },
])('$name is refused while DuckDB gets it wrong', async ({ refused, advice, sound, value }) => {
  expect(await problemsOf(refused)).toEqual([expect.stringMatching(advice)]);
  expect(await rowsOf(refused)).not.toEqual([[value]]);
  expect(await problemsOf(sound)).toEqual([]);
  expect(await rowsOf(sound)).toEqual([[value]]);
});

test('a series of days for each row has all its days, after a row that has none', async () => {
  const days = 'came, went, INTERVAL (1) DAY /* :) */';
  const forms = {
    bare: [`SELECT 'é' AS e, generate_series FROM ${STAYS}, generate_series(${days})`, 27],
    named: [`SELECT d.range FROM ${STAYS} CROSS JOIN LATERAL RANGE(${days}) AS d`, 18],
    outer: [`SELECT day FROM ${STAYS} LEFT JOIN generate_series(${days}) d (day) ON true`, 28],
    twice: [`SELECT a, b FROM ${STAYS}, range(${days}) x (a), range(${days}) y (b)`, 36],
    nested: [`FROM ${STAYS} WHERE (SELECT count(*) FROM generate_series(${days})) = 3`, 9],
  };
  const files = Object.entries(forms).map(([name, [text]]) => [`silver/${name}.sql`, text]);
  const lake = testLake({ sources: { orders: ORDERS } }, Object.fromEntries(files));
  const record = await lake.run();
  for (const [name, [text, rows]] of Object.entries(forms)) {
    expect(tableIn(record, `silver.${name}`).rows, name).toBe(rows);
    expect((await query({ lake: lake.folder, sql: text })).rows, name).toHaveLength(rows);
  }
});

test('SQL that only looks like what is refused is accepted', async () => {
  const queries = [
    `FROM generate_series((SELECT min(came) FROM ${STAYS}), DATE '2026-02-01', INTERVAL 1 DAY)`,
    'FROM sales, range(id, 0, -1)',
    'FROM sales WHERE (shop, clerk) IN (SELECT shop, clerk FROM sales)',
    "FROM sales WHERE (shop, id) NOT IN (('north', 1), ('south', 3))",
    'FROM sales WHERE id NOT IN (SELECT follows FROM sales)',
    'SELECT sum(id) OVER (ORDER BY id RANGE BETWEEN 20 PRECEDING AND 10 PRECEDING) AS s FROM sales',
    'SELECT percentile_cont([0, 0.5]) WITHIN GROUP (ORDER BY id DESC) AS ids FROM sales',
  ];
  expect(await problemsOf(...queries)).toEqual([]);
});

async function rowsOf(query) {
  const scratch = tempFolder();
  const file = `${scratch}/sales.parquet`;
  const database = await Database.open({ scratch, threads: 2 });
  onTestFinished(() => database.close());
  const rows = await database.session(async (session) => {
    await session.run(sql`COPY (${verbatim(SALES)}) TO ${file};
      CREATE VIEW sales AS FROM read_parquet(${file})`);
    return session.rows(verbatim(`${query} ORDER BY ALL`));
  });
  return rows.map(Object.values);
}

function problemsOf(...queries) {
  const sources = { other: { match: '*.csv', columns: { id: { type: 'integer' } } } };
  const files = Object.fromEntries(
    queries.map((query, index) => [`silver/t${index}.sql`, `WITH sales AS (${SALES}) ${query}`]),
  );
  return compilePipeline({ declaration: { name: 'test', sources }, files }).then(
    () => [],
    (error) => error.problems.map(({ message }) => message),
  );
}
