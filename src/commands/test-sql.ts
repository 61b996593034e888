import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { Database } from '../duckdb/database.ts';
import { CrisolError, codeOf, UsageError } from '../errors.ts';
import { importScript } from '../pipeline/load/import-script.ts';
import { loadPipeline } from '../pipeline/load/load.ts';
import type { RowDifference } from '../transform/sql-test/compare-rows.ts';
import { runSqlTest } from '../transform/sql-test/run-sql-test.ts';
import { type Place, projectFolder } from './place.ts';

export interface SqlTestResult {
  /** Relative to the project. */
  file: string;
  name: string;
  passed: boolean;
  differences: RowDifference[];
  /** Why it could not be run to its end: a mistake in the test, or SQL that failed on its rows. */
  error?: string;
}

export interface SqlTestReport {
  tests: SqlTestResult[];
  failed: number;
}

/**
 * Runs the project's SQL unit tests in memory: all of them, or those whose name or file contains
 * `filter`.
 */
export async function testSql(options: Place & { filter?: string }): Promise<SqlTestReport> {
  const folder = projectFolder(options);
  const pipeline = await loadPipeline(folder);
  const { filter = '' } = options;
  const chosen = (await loadTests(folder)).filter(
    ({ file, name }) => name.includes(filter) || file.includes(filter),
  );
  if (filter && !chosen.length)
    throw new UsageError(`No test has "${filter}" in its name or its file's name.`);

  const database = await Database.open({
    memoryBytes: options.memoryBytes,
    threads: options.threads,
  });
  const tests: SqlTestResult[] = [];
  try {
    for (const { file, name, written } of chosen) {
      try {
        const differences = await database.session((session) =>
          runSqlTest(session, pipeline, written),
        );
        tests.push({ file, name, passed: !differences.length, differences });
      } catch (error) {
        if (!(error instanceof CrisolError)) throw error;
        tests.push({ file, name, passed: false, differences: [], error: error.message });
      }
    }
  } finally {
    await database.close();
  }
  return { tests, failed: tests.filter(({ passed }) => !passed).length };
}

async function loadTests(
  folder: string,
): Promise<{ file: string; name: string; written: unknown }[]> {
  const paths = await readdir(join(folder, 'tests'), { recursive: true }).catch(
    (error: unknown) => {
      if (codeOf(error) === 'ENOENT') return [];
      throw error;
    },
  );
  const files = paths
    .map((path) => `tests/${path.replaceAll('\\', '/')}`)
    .filter((file) => /\/[^./][^/]*\.test\.ts$/.test(file));
  const loaded = files.sort().map(async (file) =>
    Object.entries(await importScript(folder, file, 'defineTests')).map(([name, written]) => ({
      file,
      name,
      written,
    })),
  );
  return (await Promise.all(loaded)).flat();
}
