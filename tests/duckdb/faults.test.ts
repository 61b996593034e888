// Queries that DuckDB 1.5.1 gets wrong with its own settings, and with no error.
import { expect, onTestFinished, test } from 'vitest';
import { Database } from '../../src/duckdb/database.ts';
import { sql, verbatim } from '../../src/duckdb/sql.ts';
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
  const scratch = tempFolder();
  const file = `${scratch}/sales.parquet`;
  const database = await Database.open({ scratch, threads: 2 });
  onTestFinished(() => database.close());
  const found = await database.session(async (session) => {
    await session.run(sql`COPY (${verbatim(SALES)}) TO ${file};
      CREATE VIEW sales AS FROM read_parquet(${file})`);
    return session.rows(verbatim(`${query} ORDER BY ALL`));
  });
  expect(found.map(Object.values)).toEqual(rows);
});
