import { existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import yauzl from 'yauzl';
import { queryToFile, run } from '../../src/index.ts';
import { rowsOf } from '../support/lake-rows.ts';
import { crisol, makeProject, pipelineText, writeFiles } from '../support/project.ts';
import { shop } from './shop.ts';

const AWKWARD = `SELECT * FROM (VALUES
  (1::BIGINT, '=1+1', -1.50, 9007199254740993, DATE '2024-02-29', TIMESTAMP '2024-02-29 12:00:00.250', true),
  (2, e'@é <&> _x0041_ \\r\\n' || chr(1), NULL, 12, DATE '1899-12-31', TIMESTAMP '2024-02-29 12:00:00.000001', false)
) AS t(id, note, amount, big, day, seen, ok) ORDER BY id`;

const COLUMNS = {
  id: 'integer',
  note: 'text',
  amount: 'decimal(3,2)',
  big: 'integer',
  day: 'date',
  seen: 'timestamp',
  ok: 'boolean',
};

/** A project whose one source has the columns of `AWKWARD`, to read back what was written. */
function reader() {
  const columns = Object.fromEntries(
    Object.entries(COLUMNS).map(([name, type]) => [name, { type }]),
  );
  return makeProject({ sources: { back: { match: '*', columns } } }, { 'lake/landing/.keep': '' });
}

async function sheetOf(path) {
  const zip = await promisify(yauzl.fromBuffer)(readFileSync(path), {});
  const entry = await new Promise((resolve) =>
    zip.on('entry', (each) => each.fileName.includes('sheet1') && resolve(each)),
  );
  return text(await promisify(zip.openReadStream.bind(zip))(entry));
}

test.each(['xlsx', 'parquet'])('a %s file reads back with the same values', async (format) => {
  const project = reader();
  const written = await crisol(['query', AWKWARD, '--output', `lake/landing/out.${format}`], {
    cwd: project,
  });
  expect(written.stdout).toContain('Wrote 2 rows');
  await run({ project, quietMs: 0 });
  expect(
    await rowsOf(project, `SELECT ${Object.keys(COLUMNS)} FROM bronze.back ORDER BY id`),
  ).toEqual(await rowsOf(project, AWKWARD));
});

test('in a workbook, numbers and dates are typed, and formulas and long integers are text', async () => {
  const project = reader();
  const { output } = await queryToFile({
    project,
    sql: AWKWARD,
    output: join(project, 'out.xlsx'),
  });
  const sheet = await sheetOf(output);
  expect(sheet).not.toContain('<f>');
  for (const cell of [
    /"B2"[^>]*inlineStr.*?>=1\+1</,
    /"C2"[^>]*><v>-1\.50</,
    /"D2"[^>]*inlineStr/,
    /"D3"[^>]*><v>12</,
    /"E2"[^>]*><v>45351</,
  ]) {
    expect(sheet).toMatch(cell);
  }
});

test('in a CSV file, text that looks like a formula is marked as text, and numbers are not', async () => {
  const project = reader();
  const csv = async (sql) =>
    readFileSync(
      (await queryToFile({ project, sql, output: join(project, 'out.csv') })).output,
      'utf8',
    );
  expect(await csv(`SELECT '=A1' AS "+x", '-2' AS b, '@c,' AS c, -2.5 AS d, 'a-b' AS e`)).toBe(
    `'+x,b,c,d,e\n'=A1,'-2,"'@c,",-2.5,a-b\n`,
  );
  expect(await csv(`SELECT 'é' AS a`)).toBe('\uFEFFa\né\n');
});

test('a sum of integers stays exact in Parquet', async () => {
  const project = reader();
  await queryToFile({
    project,
    sql: 'SELECT sum(9007199254740993) AS big',
    output: join(project, 'lake/out.parquet'),
  });
  expect(await rowsOf(project, `FROM '${join(project, 'lake/out.parquet')}'`)).toEqual([
    ['9007199254740993'],
  ]);
});

test.each([
  ['FROM range(1048576)', 'do not fit an Excel sheet'],
  ["SELECT repeat('x', 32768) AS long", '"long" has 32768 characters'],
])('what Excel cannot hold is refused, and the old file stays: %s', async (sql, message) => {
  const project = writeFiles(reader(), { 'out/a.xlsx': 'old' });
  await expect(queryToFile({ project, sql, output: join(project, 'out/a.xlsx') })).rejects.toThrow(
    message,
  );
  expect([
    readdirSync(join(project, 'out')),
    readFileSync(join(project, 'out/a.xlsx'), 'utf8'),
  ]).toEqual([['a.xlsx'], 'old']);
});

test('exports are written again only when their rows change or they go missing', async () => {
  const { project, land } = shop({
    tables: {
      'gold.cities': { key: ['city'], export: ['csv', 'xlsx'] },
      'gold.biggest': { view: true, export: ['csv'] },
      'gold.one': { export: ['parquet'] },
    },
    files: { 'gold/one.sql': 'SELECT 1 AS one' },
  });
  const path = (name) => join(project, 'lake/exports', name);
  const stamp = (name) => statSync(path(name), { bigint: true }).ctimeNs;
  await run({ project, quietMs: 0 });
  expect(readFileSync(path('gold.cities.csv'), 'utf8')).toBe(
    'city,sales\nLima,15.75\nOslo,20.00\n',
  );
  const before = stamp('gold.one.parquet');

  land('orders_2.csv', 'id,city,day,total\n4,Bern,2024-01-03,99\n');
  await run({ project, quietMs: 0 });
  expect(readFileSync(path('gold.biggest.csv'), 'utf8')).toBe('city,twice\nBern,198.00\n');
  expect(await sheetOf(path('gold.cities.xlsx'))).toContain('Bern');

  rmSync(path('gold.cities.csv'));
  expect((await run({ project, quietMs: 0 })).status).toBe('unchanged');
  expect([existsSync(path('gold.cities.csv')), stamp('gold.one.parquet')]).toEqual([true, before]);
});

test('an export that fails is a warning, and one no longer asked for goes', async () => {
  const declaration = (formats) => ({
    sources: { a: { match: '*', columns: { a: { type: 'text' } } } },
    tables: { 'gold.long': { export: formats } },
  });
  const project = makeProject(declaration(['xlsx', 'csv']), {
    'gold/long.sql': "SELECT repeat('x', 40000) AS long",
  });
  expect(await run({ project, quietMs: 0 })).toMatchObject({
    status: 'published',
    warnings: [expect.stringContaining('exports/gold.long.xlsx is not up to date')],
  });
  writeFiles(project, { 'pipeline.ts': pipelineText(declaration(['parquet'])) });
  await run({ project, quietMs: 0 });
  expect(readdirSync(join(project, 'lake/exports'))).toEqual(['gold.long.parquet']);
});
