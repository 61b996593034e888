import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { amendFiles, diff, history, query, rollback, run, verify } from '../../src/index.ts';
import { tempFolder, writeFiles } from '../support/project.ts';
import { ROOT } from '../support/tiers.ts';

function copyOfFixture() {
  const project = tempFolder();
  cpSync(join(ROOT, 'tests/fixtures/format-1'), project, { recursive: true });
  return project;
}

test('a lake in format 1 can be read, verified and carried on', async () => {
  const project = copyOfFixture();
  const total = async (release) =>
    (await query({ project, release, sql: 'SELECT amount FROM gold.total' })).rows[0].amount;
  expect([await total(), await total(4)]).toEqual(['311.00', '4311.00']);
  expect((await history({ project })).runs).toHaveLength(4);
  expect((await diff({ project })).tables).toContainEqual(
    expect.objectContaining({ table: 'silver.sales', removed: 1 }),
  );
  expect(await verify({ project })).toMatchObject({ release: 6, ok: true });

  writeFiles(project, { 'lake/landing/d.csv': 'id,day,amount\n6,2026-01-03,0.50\n' });
  expect(await run({ project })).toMatchObject({ status: 'published' });
  expect(JSON.parse(readFileSync(join(project, 'lake/_releases/7.json'), 'utf8')).format).toBe(2);
  await amendFiles({ project, amendment: 'restore', files: ['c.csv'] });
  expect(await total()).toBe('4311.50');
  expect(await verify({ project })).toMatchObject({ ok: true });
  await rollback({ project, to: 2 });
  expect(await total()).toBe('311.00');
});

test('a lake in a later format is refused', async () => {
  const project = copyOfFixture();
  const latest = JSON.parse(readFileSync(join(project, 'lake/_releases/6.json'), 'utf8'));
  writeFiles(project, {
    'lake/_releases/7.json': JSON.stringify({ ...latest, number: 7, format: 999 }),
  });
  await expect(run({ project })).rejects.toThrow(/has format 999.*Upgrade the crisol package/);
});
