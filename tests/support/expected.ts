import { readdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { expect } from 'vitest';
import { factTotals, rowDifferences } from '../../scripts/bench/row-differences.mjs';
import { shared } from './tiers.ts';

/** What an example's real input is: for each folder under landing/, the file or folder that goes there. */
export const REAL_INPUT = {
  'online-retail': {
    sales: shared('data/online-retail/by-day'),
    fx: shared('data/fx/frankfurter_2010-11-01_2011-12-31.json'),
  },
  'bike-store': { '': shared('data/bike-store/clean') },
  'customer-features': { '': shared('data/customer-features') },
  'iowa-liquor': { usa: shared('data/iowa-liquor/years') },
};

export function figuresOf(answers) {
  return JSON.parse(readFileSync(shared('expected', answers, 'figures.json'), 'utf8'));
}

/**
 * Asserts that a lake holds the right answers of a folder such as `iowa-liquor/generated`: every gold table there, and
 * the row count of every silver and gold table. `rowsOf(sql)` queries the lake, and gives the rows as JSON objects.
 */
export async function expectRightAnswers(answers, rowsOf) {
  const figures = figuresOf(answers);
  const counts = ['silver', 'gold'].flatMap((layer) =>
    Object.entries(figures[`${layer}_rows`]).map(([name, rows]) => [`${layer}.${name}`, rows]),
  );
  const [counted] = await rowsOf(
    `SELECT ${counts.map(([table]) => `(SELECT count(*) FROM ${table})::INT AS "${table}"`)}`,
  );
  expect(counted).toEqual(Object.fromEntries(counts));

  const differences = [];
  for (const file of readdirSync(shared('expected', answers)).filter((name) =>
    name.endsWith('.csv'),
  )) {
    const table = basename(file, '.csv');
    const got = await rowsOf(
      table === 'fact_sales_totals' ? factTotals('gold.fact_sales') : `FROM gold.${table}`,
    );
    const wanted = await textRowsOf(shared('expected', answers, file));
    differences.push(...rowDifferences(got, wanted).map((difference) => `${table}: ${difference}`));
  }
  expect(differences).toEqual([]);
}

async function textRowsOf(path) {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  try {
    const csv = `FROM read_csv($path, header = true, all_varchar = true, delim = ',', quote = '"', escape = '"')`;
    return (await connection.runAndReadAll(csv, { path })).getRowObjectsJson();
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}
