import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { rowsOf } from '../support/lake-rows.ts';
import { crisol, makeProject } from '../support/project.ts';
import { noShared, ROOT, shared, tier } from '../support/tiers.ts';

function testCases(folder) {
  const names = readdirSync(folder).filter((name) => existsSync(join(folder, name, 'case.json')));
  test.each(names)('%s', async (name) => {
    const { columns, options, rows, quarantined, rejected } = JSON.parse(
      readFileSync(join(folder, name, 'case.json'), 'utf8'),
    );
    const declared = Object.fromEntries(columns.map(({ name, ...column }) => [name, column]));
    const project = makeProject({
      sources: { things: { match: '**', ...options, columns: declared } },
    });
    cpSync(join(folder, name, 'landing'), join(project, 'lake/landing'), {
      recursive: true,
      preserveTimestamps: true,
    });

    const { status, stdout, stderr } = await crisol(['run', '--json', '--project', project]);
    expect(status, stdout + stderr).toBe(rejected ? 3 : 0);
    if (rejected) {
      const [{ outcome, detail }] = JSON.parse(stdout).files;
      expect(outcome).toBe('rejected');
      for (const word of rejected.mentions)
        expect(detail.toLowerCase()).toContain(word.toLowerCase());
      return;
    }
    const cells = columns.map(({ name }) => `"${name}"::VARCHAR`);
    const [[loaded, refused]] = await rowsOf(
      project,
      `SELECT coalesce(list([${cells}] ORDER BY _order), []), (SELECT count(*)::INT FROM quarantine.bronze_things) FROM bronze.things`,
    );
    const comparable = (row) =>
      row.map((value, at) => (value && columns[at].type === 'double' ? Number(value) : value));
    expect(loaded.map(comparable)).toEqual(rows.map(comparable));
    expect(refused).toBe(quarantined);
  });
}

describe("the project's cases", () => testCases(join(ROOT, 'tests/cases')));
tier('the reference cases', noShared, () => testCases(shared('cases')));
