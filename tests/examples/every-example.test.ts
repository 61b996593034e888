import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { testSql } from '../../src/commands/test-sql.ts';
import { loadPipeline } from '../../src/pipeline/load/load.ts';
import { tempFolder } from '../support/project.ts';
import { ROOT } from '../support/tiers.ts';

/** What `npm start` does once it has installed and built. */
function start(example, lake) {
  const script = `
    const { runSample } = await import(${JSON.stringify(pathToFileURL(join(ROOT, 'scripts/samples/run-sample.mjs')))});
    process.exitCode = await runSample(...process.argv.slice(1));`;
  return execFileSync(process.execPath, ['--input-type=module', '-e', script, example, lake], {
    encoding: 'utf8',
    stdio: 'pipe',
  });
}

describe.each(readdirSync(join(ROOT, 'examples')))('%s', (example) => {
  const project = join(ROOT, 'examples', example);

  test('its SQL unit tests pass', async () => {
    const { tests } = await testSql({ project });
    expect(tests.length).toBeGreaterThan(2);
    expect(tests.filter(({ passed }) => !passed)).toEqual([]);
  });

  test('every table and every gold column has a description', async () => {
    const tables = (await loadPipeline(project)).tables.filter(({ recipe }) => recipe);
    const columns = tables
      .filter(({ layer }) => layer === 'gold')
      .flatMap((table) =>
        table.columns.map((column) => ({ ...column, name: `${table.name}.${column.name}` })),
      );
    expect(
      [...tables, ...columns].filter(({ description }) => !description).map(({ name }) => name),
    ).toEqual([]);
  });

  test('it runs on its generated sample, and gives the same figures the second time', () => {
    const lake = tempFolder();
    const [first, second] = [start(example, lake), start(example, lake)];
    const figures = (output) => output.slice(output.indexOf('(generated sample)'));
    expect(first).toContain('GENERATED');
    expect(figures(first)).toMatch(/\d\.\d\d/);
    expect(figures(second)).toBe(figures(first));
    expect(existsSync(fileURLToPath(/^Report: +(\S+)/m.exec(first)[1]))).toBe(true);
  });
});
