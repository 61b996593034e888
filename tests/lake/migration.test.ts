// The fixture was written by the version that had format 1. It holds files in windows-1252, in
// UTF-16 with no mark and in UTF-8 with a stray byte, a zip of two encodings, UTF-8 under a stated
// code page, and cells that a new file may no longer have.
import { cpSync, readdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { erase, query, run, verify } from '../../src/index.ts';
import { tempFolder, writeFiles } from '../support/project.ts';
import { ROOT } from '../support/tiers.ts';

const ROWS = [
  '1 Muñoz',
  '2 leaves@example.com',
  '3 Zoë',
  '4 Köln',
  '6 Renée',
  '7 Åsa',
  '8 Søren',
  '9 a 2014-01-25 1.00',
  '10 Ă©',
  '7304190000000000 b 2054-04-23 2.00',
];

function openFixture() {
  const project = tempFolder();
  cpSync(join(ROOT, 'tests/fixtures/format-1-guesses'), project, { recursive: true });
  const sql = `SELECT concat_ws(' ', id, name, day, amount) AS text
    FROM (FROM bronze.guessed UNION ALL FROM bronze.stated) ORDER BY id`;
  const rows = async () => (await query({ project, sql })).rows.map(({ text }) => text);
  const state = (encoding) => {
    const declared = readFileSync(join(project, 'pipeline.ts'), 'utf8');
    writeFiles(project, {
      'pipeline.ts': declared.replace("'guessed_*',", `$& encoding: '${encoding}',`),
    });
  };
  return { project, rows, state };
}

test('the files of a format 1 lake keep their rows, while a new one needs its encoding', async () => {
  const { project, rows, state } = openFixture();
  expect(await rows()).toEqual(ROWS);
  expect(await verify({ project })).toMatchObject({ ok: true });

  const western = Buffer.from('id,name\n11,Ibáñez\n', 'latin1');
  writeFiles(project, { 'lake/landing/guessed_new.csv': western });
  const { files } = await run({ project, full: true, sizes: { splitBytes: 20 } });
  expect(files).toMatchObject([{ outcome: 'rejected', detail: expect.stringMatching(/encoding/) }]);
  expect(await rows()).toEqual(ROWS);
  expect(await run({ project, full: true })).toMatchObject({ status: 'unchanged' });

  // What was guessed to be windows-1252 follows the source, and nothing else does.
  state('windows-1250');
  await run({ project });
  expect(await rows()).toEqual(ROWS.with(0, '1 Muńoz').with(6, '8 Sřren'));
});

test('an erasure may be the first thing that happens to it', async () => {
  const { project, rows } = openFixture();
  expect(await erase({ project, column: 'name', value: 'leaves@example.com' })).toMatchObject({
    status: 'erased',
    unreadable: [],
    remains: [],
  });
  await erase({ project, column: 'id', value: '9' });
  expect(await rows()).toEqual(ROWS.filter((row) => !/^[29] /.test(row)));
  expect(await verify({ project })).toMatchObject({ ok: true });
});

test('a missing original stops no run, and is migrated once it is back', async () => {
  const { project, rows } = openFixture();
  const archive = join(project, 'lake/archive');
  const name = readdirSync(archive, { recursive: true }).find((path) => path.includes('western'));
  renameSync(join(archive, name), join(project, 'aside'));
  writeFiles(project, { 'lake/landing/guessed_new.csv': 'id,name\n0,new\n' });
  expect(await run({ project })).toMatchObject({ status: 'published' });
  renameSync(join(project, 'aside'), join(archive, name));
  await run({ project, full: true });
  expect(await rows()).toEqual(['0 new', ...ROWS]);
});

test('the first run mends what format 1 misread, and the next has nothing to do', async () => {
  const project = tempFolder();
  cpSync(join(ROOT, 'tests/fixtures/format-1-misread'), project, { recursive: true });
  const total = async () =>
    (await query({ project, sql: 'SELECT sum(amount) AS total FROM bronze.sales' })).rows[0].total;
  expect(await total()).toBe('-43.50');
  expect(await run({ project })).toMatchObject({ status: 'published' });
  expect(await total()).toBe('46.50');
  expect(await verify({ project })).toMatchObject({ ok: true });
  expect(await run({ project })).toMatchObject({ status: 'unchanged' });
});
