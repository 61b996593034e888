import { mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';

export const quote = (text) => `'${text.replaceAll("'", "''")}'`;

/** `list('a|b')` is the SQL list `['a', 'b']`. */
export const list = (words) => `[${words.split('|').map(quote).join(', ')}]`;

/**
 * Gives `work` a database and a way to write its queries as files in `folder`. Every value is a
 * hash of the seed, a row number and a salt, and every file is written in row order, so one version
 * of DuckDB always gives the same bytes.
 */
export async function generate(folder, work, seed = 1) {
  const instance = await DuckDBInstance.create(':memory:', { memory_limit: '2GB' });
  const connection = await instance.connect();
  const run = (statements) => connection.run(statements);
  const write = (name, query, options = 'FORMAT csv, HEADER') => {
    const path = join(folder, name);
    mkdirSync(dirname(path), { recursive: true });
    return run(`COPY (${query}) TO ${quote(path)} (${options})`);
  };
  try {
    await run(`
      CREATE MACRO pick(i, salt, n) AS (hash(i::BIGINT * 128 + salt + ${seed} * 1099511627776) % n::UBIGINT)::BIGINT;
      CREATE MACRO unit(i, salt) AS pick(i, salt, 1000000) / 1000000;
      CREATE MACRO one_of(i, salt, choices) AS choices[1 + pick(i, salt, len(choices))];
      CREATE MACRO money(cents) AS cents::DECIMAL(15, 0) * 0.01`);
    await work({ run, write });
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}
