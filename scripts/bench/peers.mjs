import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { createJiti } from 'jiti';
import { quote } from '../samples/generator.mjs';
import { measure, measureNode } from './measure.mjs';
import { factTotals } from './row-differences.mjs';

/** Runs the floor. Returns its measurement, with `gold`: the rows of each gold table. */
export function runFloor(folder, example, input) {
  const script = join(import.meta.dirname, 'peers/floor/main.mjs');
  return withOutput(folder, (out) => measureNode(folder, script, [example, input, out]));
}

/** Installs PySpark and Java from conda-forge, once. Returns a function like `runFloor`. */
export async function installSpark() {
  const { condaEnvironment } = await createJiti(import.meta.url).import(
    '../../tests/support/conda.ts',
  );
  const { prefix, missing } = condaEnvironment('spark', [
    'python=3.12',
    'pyspark=4.1',
    'openjdk=17',
  ]);
  if (missing)
    throw new Error(`Spark cannot be installed: ${missing}. Add --no-spark to leave it out.`);
  const script = join(import.meta.dirname, 'peers/spark.py');
  const env = {
    JAVA_HOME: join(prefix, 'lib/jvm'),
    PATH: join(prefix, 'bin') + delimiter + process.env.PATH,
  };
  return (folder, example, input) =>
    withOutput(folder, (out) =>
      measure(folder, join(prefix, 'bin/python'), [script, example, input, out], env),
    );
}

/** The query by which a gold table is compared. */
export function goldQuery(name, table = `gold.${name}`) {
  return name === 'fact_sales' ? factTotals(table) : `FROM ${table}`;
}

async function withOutput(folder, run) {
  const out = mkdtempSync(join(folder, 'peer-'));
  try {
    return { ...(await run(out)), gold: await readGold(join(out, 'gold')) };
  } finally {
    rmSync(out, { recursive: true, force: true });
  }
}

async function readGold(folder) {
  const instance = await DuckDBInstance.create();
  const connection = await instance.connect();
  const gold = {};
  for (const name of readdirSync(folder)) {
    const files = `read_parquet(${quote(join(folder, name, '**/*.parquet'))})`;
    gold[name] = (await connection.runAndReadAll(goldQuery(name, files))).getRowObjectsJson();
  }
  connection.closeSync();
  instance.closeSync();
  return gold;
}
