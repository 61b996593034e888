import { expect, test } from 'vitest';
import { sql, verbatim } from '../../src/duckdb/sql.ts';
import { haveFewTexts, writeDataFiles } from '../../src/lake/tables/data-files.ts';
import { testLake } from '../run/test-lake.ts';

test.each([
  ["'shop ' || n % 50", true],
  ['NULL', true],
  ["'item ' || n % 3000", false],
  ["'line ' || n", false],
])('whether text made as %s has few values: %s', async (text, few) => {
  const { workspace } = testLake({});
  const columns = [
    { name: 'n', type: 'BIGINT' },
    { name: 'text', type: 'VARCHAR' },
  ];
  const found = await (await workspace.database()).session(async (session) => {
    const target = {
      table: 'silver.t',
      columns,
      partitionBy: [],
      fileRows: 122_880,
      fewTexts: true,
    };
    const rows = sql`SELECT n, ${verbatim(text)} AS text FROM range(20000) r(n)`;
    const [{ objectKey }] = await writeDataFiles(session, workspace, target, rows);
    return haveFewTexts(session, workspace.store, [objectKey]);
  });
  expect(found).toBe(few);
});
