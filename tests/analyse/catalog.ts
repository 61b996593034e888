import { afterAll } from 'vitest';
import { Database } from '../../src/duckdb/database.ts';
import { verbatim } from '../../src/duckdb/sql.ts';
import { readQuery } from '../../src/pipeline/analyse/plan/read-query.ts';

const opening = Database.open({ threads: 1 });
afterAll(async () => (await opening).close());

/** Runs `work` in a session that has the layers' schemas and whatever `setup` makes. */
export async function withCatalog(setup, work) {
  return (await opening).session(async (session) => {
    const run = (text) => session.run(verbatim(text));
    const rows = (text) => session.rows(verbatim(text.text ?? text));
    const columnsOf = async (text) =>
      (await rows(`DESCRIBE ${text}`)).map((row) => ({
        name: row.column_name,
        type: row.column_type,
      }));
    const read = async (text) =>
      readQuery(
        session,
        text,
        (await columnsOf(text)).map(({ name }) => name),
      );
    await run(
      `CREATE SCHEMA bronze; CREATE SCHEMA silver; CREATE SCHEMA gold; CREATE SCHEMA quarantine; ${setup}`,
    );
    return work({ session, run, rows, columnsOf, read });
  });
}

export const SHOP = `
  CREATE TABLE bronze.orders (id INTEGER, customer INTEGER, placed TIMESTAMP, code VARCHAR, total DECIMAL(9, 2), _order BIGINT);
  CREATE TABLE bronze.lines (id BIGINT, product INTEGER, quantity INTEGER, _order BIGINT);
  CREATE TABLE bronze.products (product INTEGER, name VARCHAR, _order BIGINT);
  INSERT INTO bronze.orders VALUES (1, 7, '2024-03-01 10:00', 'ab', 10.25, 1), (1, 7, '2024-03-01 10:00', 'AB', 12, 2),
    (2, 7, '2024-03-02', 'x1', -5, 3), (3, NULL, '2024-04-01', NULL, 30, 4), (NULL, 8, NULL, '12', 1, 5);
  INSERT INTO bronze.lines VALUES (1, 1, 2, 11), (1, 2, 1, 12), (3, 1, 4, 13), (9, 3, 1, 14);
  INSERT INTO bronze.products VALUES (1, 'pen', 21), (2, 'ink', 22), (3, 'pad', 23);`;
