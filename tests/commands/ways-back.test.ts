import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { amendLedger } from '../../src/commands/files/amend-files.ts';
import { diff } from '../../src/commands/releases/diff.ts';
import { vacuumLake } from '../../src/commands/releases/vacuum.ts';
import { verifyLake } from '../../src/commands/releases/verify.ts';
import { Database } from '../../src/duckdb/database.ts';
import { filePath, sql } from '../../src/duckdb/sql.ts';
import { compilePipeline } from '../../src/pipeline/compile/compile.ts';
import { crisol, makeProject, tempFolder } from '../support/project.ts';
import { smallLake } from '../support/small-lakes.ts';
import {
  AFTER_FIRST,
  AFTER_SECOND,
  amountsIn,
  FIRST_DROP,
  SECOND_DROP,
  salesCsv,
  TILL,
} from '../support/till.ts';

const pipeline = await compilePipeline(TILL);
const till = (files, tables) => ({
  declaration: { ...TILL.declaration, tables: { ...TILL.declaration.tables, ...tables } },
  files: { ...TILL.files, ...files },
});

async function lakeAfter(...drops) {
  const lake = smallLake();
  for (const files of drops) {
    lake.drop(files);
    await lake.run(pipeline);
  }
  return lake;
}

function commandsOn(lake, { declaration, files }) {
  const project = makeProject(declaration, files);
  return (...args) => crisol([...args, '--project', project, '--lake', lake.folder]);
}

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => statSync(path).isFile());

describe('files', () => {
  const amend = async (lake, amendment, name, all) => {
    const amended = await amendLedger(lake.open(), { amendment, files: [name], all });
    await lake.run(pipeline);
    return { ...amended, total: (await amountsIn(lake))[2][0] };
  };

  test('a withdrawn file gives way to the one that it replaced, and can be restored', async () => {
    const lake = await lakeAfter(FIRST_DROP, SECOND_DROP);
    expect(await amend(lake, 'withdraw', 'a.csv')).toMatchObject({
      files: [{ seq: 2 }],
      total: 330,
    });
    expect(await amend(lake, 'withdraw', 'landing/a.csv')).toMatchObject({
      files: [{ seq: 1 }],
      total: 300,
    });
    await expect(amend(lake, 'withdraw', 'a.csv')).rejects.toThrow(
      'a.csv (2) is already withdrawn',
    );
    expect(await amend(lake, 'restore', '1')).toMatchObject({ total: 330 });
    expect(await amend(lake, 'restore', 'a.csv')).toMatchObject({ total: 311 });
    await expect(amend(lake, 'restore', 'b.csv')).rejects.toThrow('b.csv (3) is not withdrawn');
    await expect(amend(lake, 'withdraw', 'b.cvs')).rejects.toThrow(/No file "b.cvs".*b\.csv/);
  });

  test("away from the project, the release's own pipeline brings the tables in line", async () => {
    const lake = await lakeAfter(FIRST_DROP, SECOND_DROP);
    const reply = await crisol(['files', 'withdraw', 'b.csv', '--lake', lake.folder], {
      cwd: tempFolder(),
    });
    expect(reply).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('b.csv (3): withdrawn'),
    });
    expect(await amountsIn(lake)).toEqual([[11], [11], [11]]);
  });

  test('a copy takes over, with a warning, unless all are withdrawn', async () => {
    const lake = await lakeAfter(FIRST_DROP, { 'copy.csv': FIRST_DROP['a.csv'] });
    const warnings = [expect.stringContaining('copy.csv (2) has the same bytes, and takes over')];
    expect(await amend(lake, 'withdraw', 'a.csv')).toMatchObject({ total: 30, warnings });
    await amend(lake, 'restore', 'a.csv');
    expect(await amend(lake, 'withdraw', 'a.csv', true)).toMatchObject({ total: 0, warnings: [] });
  });

  test('a waiting file is set aside and put back, and the published one of its name stays', async () => {
    const lake = await lakeAfter(FIRST_DROP);
    lake.drop(SECOND_DROP);
    expect(await amend(lake, 'withdraw', 'a.csv')).toMatchObject({
      files: [{ outcome: 'set aside' }],
      total: 330,
    });
    expect(await amend(lake, 'restore', 'a.csv')).toMatchObject({ release: null, total: 311 });
    expect(await lake.open().store.list('rejected/')).toEqual([]);
  });

  test('a purge names what it leaves, and cannot be undone', async () => {
    const lake = await lakeAfter(FIRST_DROP, SECOND_DROP);
    const warnings = ['a.csv (2) has the same name, and is not erased.'];
    expect(await amend(lake, 'purge', '1')).toMatchObject({ total: 311, warnings });
    expect(await lake.open().store.list('archive/')).toHaveLength(2);
    await expect(amend(lake, 'restore', '1')).rejects.toThrow('a.csv (1) was purged');
  });

  test('repeating a purge that was cut short spares the earlier file of its name', async () => {
    const lake = await lakeAfter(FIRST_DROP, SECOND_DROP);
    const failing = lake.open(({ method }, proceed) =>
      method === 'delete' ? Promise.reject(new Error('down')) : proceed(),
    );
    await expect(amendLedger(failing, { amendment: 'purge', files: ['a.csv'] })).rejects.toThrow(
      'down',
    );
    expect(await amend(lake, 'purge', 'a.csv')).toMatchObject({ files: [{ seq: 2 }], total: 330 });
    expect(await lake.open().store.list('archive/')).toHaveLength(2);
  });

  test('a purge takes every arrival that shares the original', async () => {
    const lake = await lakeAfter(FIRST_DROP, SECOND_DROP, FIRST_DROP);
    expect(await amend(lake, 'purge', 'a.csv')).toMatchObject({
      files: [{ seq: 1 }, { seq: 4 }],
      total: 311,
    });
    expect(await verifyLake(lake.open())).toMatchObject({ ok: true });
  });
});

test('a rollback publishes old tables and exports, and holds new files until it is resumed', async () => {
  const lake = smallLake();
  const project = till({}, { 'gold.total': { export: ['csv'] } });
  const command = commandsOn(lake, project);
  for (const files of [FIRST_DROP, SECOND_DROP]) {
    lake.drop(files);
    await lake.run(await compilePipeline(project));
  }
  expect(await command('rollback', '9')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('no release 9'),
  });
  expect(await command('rollback', '1')).toMatchObject({ status: 0 });
  expect(await amountsIn(lake)).toEqual(AFTER_FIRST);
  expect(readFileSync(join(lake.folder, 'exports/gold.total.csv'), 'utf8')).toContain('2,30');

  lake.drop({ 'c.csv': salesCsv('4,di,4000') });
  expect(await command('run')).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('crisol resume'),
  });
  expect(await command('files', 'withdraw', 'b.csv')).toMatchObject({ status: 0 });
  expect(await amountsIn(lake)).toEqual(AFTER_FIRST);
  expect(await command('resume')).toMatchObject({ status: 0 });
  await lake.run(pipeline);
  expect(await amountsIn(lake)).toEqual([[11, 4000], [11, 4000], [4011]]);
});

describe('diff', () => {
  test('counts the rows added, removed and changed, by key where there is one', async () => {
    const lake = await lakeAfter(FIRST_DROP, SECOND_DROP);
    const { from, to, tables } = await diff({ lake: lake.folder });
    expect([from, to]).toEqual([1, 2]);
    expect(
      tables.map(({ table, added, removed, changed }) => [table, added, removed, changed]),
    ).toEqual([
      ['bronze.sales', 2, 2, 0],
      ['silver.sales', 1, 1, 1],
      ['gold.total', 1, 1, 0],
    ]);
    expect(tables[1].sample.map(({ change, row }) => [change, row.amount])).toEqual([
      ['before', '10'],
      ['after', '11'],
      ['removed', '20'],
      ['added', '300'],
    ]);
    const { stdout } = await crisol(['diff', '2', '1', '--lake', lake.folder]);
    expect(stdout).toContain('silver.sales: 1 added, 1 removed, 1 changed (2 → 2 rows)');
  });

  test('shows changed columns and tables of a preview, and passes over a mere change of origin', async () => {
    const lake = await lakeAfter(FIRST_DROP);
    lake.drop({ 'a.csv': salesCsv('2,bo,20', '1,ana,10') });
    const edited = till({
      'silver/sales.sql': 'SELECT id::INTEGER AS id, amount, 1 AS one FROM bronze.sales',
      'gold/other.sql': 'SELECT id FROM silver.sales',
    });
    const { tables } = JSON.parse(
      (await commandsOn(lake, edited)('run', '--preview', '--json')).stdout,
    ).difference;
    const columns = [
      { name: 'id', before: 'BIGINT', after: 'INTEGER' },
      { name: 'buyer', before: 'VARCHAR', after: null },
      { name: 'one', before: null, after: 'INTEGER' },
    ];
    expect(tables).toMatchObject([
      { table: 'silver.sales', added: 0, removed: 0, changed: 0, columns },
      { table: 'gold.other', rowsBefore: null, added: 2 },
    ]);
  });

  test.each([
    ['1e-12', 0],
    ['1e-7', 2],
  ])('takes doubles that are %s apart for %i changed rows', async (error, changed) => {
    const lake = await lakeAfter(FIRST_DROP);
    for (const factor of ['1e0', `(1 + ${error})`]) {
      const text = `SELECT id, amount * ${factor} AS x, [amount * ${factor}] AS xs, 'nan'::DOUBLE AS nan FROM silver.sales`;
      await lake.run(
        await compilePipeline(till({ 'gold/x.sql': text }, { 'gold.x': { key: ['id'] } })),
      );
    }
    expect((await diff({ lake: lake.folder })).tables[0]?.changed ?? 0).toBe(changed);
  });
});

describe('verify', () => {
  test('finds a table that was updated wrongly, exits with 1, and changes nothing', async () => {
    const lake = smallLake();
    // The row of "ana" also depends on the sales of "ANA", which the forged key below denies.
    const text = 'SELECT lower(buyer) AS buyer, sum(amount) AS amount FROM silver.sales GROUP BY 1';
    const options = { key: ['buyer'] };
    const folded = await compilePipeline(
      till({ 'gold/buyers.sql': text }, { 'gold.buyers': options }),
    );
    const [key] = folded.tables.find(({ name }) => name === 'gold.buyers').slicing.keys;
    key.from['silver.sales'] = 'trim(buyer)';
    for (const files of [{ 'a.csv': salesCsv('1,ANA,10') }, { 'b.csv': salesCsv('2,ana,20') }]) {
      lake.drop(files);
      await lake.run(folded);
    }
    const before = await lake.open().store.list('');
    const { status, stdout } = await crisol(['verify', '--lake', lake.folder]);
    expect(stdout).toContain(
      'gold.buyers differs from its rebuild. Rows: 0 missing (+), 0 extra (-), 1 changed',
    );
    expect(status).toBe(1);
    expect(await lake.open().store.list('')).toEqual(before);
  });

  test('passes a pipeline that has no checks', async () => {
    const lake = smallLake();
    lake.drop(FIRST_DROP);
    await lake.run(await compilePipeline(till({}, { 'silver.sales': {} })));
    expect(await verifyLake(lake.open())).toMatchObject({ ok: true, problems: [] });
  });

  test("uses the release's own process date, and leaves out stale tables", async () => {
    const lake = smallLake();
    const dated = await compilePipeline(
      till({ 'silver/day.sql': "SELECT getvariable('process_date') AS day FROM bronze.sales" }),
    );
    lake.drop(FIRST_DROP);
    await lake.run(dated, { processDate: '2020-02-02' });
    lake.drop(SECOND_DROP);
    await lake.run(dated, { processDate: '2020-02-03', select: ['silver.*'] });
    const { ok, tables } = await verifyLake(lake.open());
    expect(tables.filter(({ status }) => status !== 'equal')).toEqual([
      { name: 'gold.total', status: 'stale' },
    ]);
    expect(ok).toBe(true);
  });

  test.each([
    [
      'a missing Delta commit',
      /gold.total._delta_log.0+\.json/,
      rmSync,
      'The Delta log of gold.total is wrong',
    ],
    ['a missing original', /archive.*b\./, rmSync, 'is missing or altered'],
    [
      'a damaged data file',
      /gold.total.[^_]+parquet$/,
      (path) => writeFileSync(path, 'junk'),
      'gold.total cannot be read',
    ],
  ])('reports %s', async (_, pattern, harm, problem) => {
    const lake = await lakeAfter(FIRST_DROP, SECOND_DROP);
    for (const path of filesIn(lake.folder)) if (pattern.test(path)) harm(path);
    const { ok, problems } = await verifyLake(lake.open());
    expect(problems[0]).toContain(problem);
    expect(ok).toBe(false);
  });

  test('--repair writes a lost Delta log again, and vacuum still works on it', async () => {
    const lake = await lakeAfter(FIRST_DROP, SECOND_DROP);
    const command = commandsOn(lake, TILL);
    rmSync(join(lake.folder, 'gold/total/_delta_log'), { recursive: true });
    expect(await command('verify')).toMatchObject({
      status: 1,
      stdout: expect.stringContaining('verify --repair'),
    });
    expect(await command('verify', '--repair')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('The Delta log of gold.total was written again.'),
    });
    expect(
      JSON.parse((await command('vacuum', '--keep', '2', '--min-age', '0', '--json')).stdout)
        .warnings,
    ).toEqual([]);
  });
});

describe('vacuum', () => {
  test('by default keeps a week, and spares young files', async () => {
    const lake = await lakeAfter(FIRST_DROP, SECOND_DROP);
    expect(await vacuumLake(lake.open(), {})).toMatchObject({
      release: null,
      keptFrom: 1,
      deleted: { objects: 0 },
    });
    const counted = await vacuumLake(lake.open(), { keep: 1, minAgeHours: 0, dryRun: true });
    const young = await vacuumLake(lake.open(), { keep: 1 });
    expect(young).toMatchObject({
      release: 3,
      keptFrom: 2,
      deleted: { objects: 0 },
      spared: counted.deleted,
    });
    expect((await vacuumLake(lake.open(), { keep: 1, minAgeHours: 0 })).deleted).toEqual(
      counted.deleted,
    );
    expect(await amountsIn(lake)).toEqual(AFTER_SECOND);
    await expect(diff({ lake: lake.folder, from: 1 })).rejects.toThrow(
      'Vacuum has removed the data of release 1',
    );
  });

  test('keeps as many releases however often it is repeated', async () => {
    const lake = await lakeAfter(FIRST_DROP, SECOND_DROP, FIRST_DROP);
    const retention = { keep: 2, minAgeHours: 0 };
    expect(await vacuumLake(lake.open(), retention)).toMatchObject({ release: 4, keptFrom: 2 });
    expect(await vacuumLake(lake.open(), retention)).toMatchObject({ release: null, keptFrom: 2 });
  });

  test('erases the traces of a file that only ever blocked a run', async () => {
    const lake = await lakeAfter(FIRST_DROP);
    lake.drop({ 'b.csv': salesCsv('1,zzsecret,5') });
    const holders = () =>
      filesIn(lake.folder).filter((path) => readFileSync(path).includes('zzsecret'));
    const checks = { known: "FROM silver.sales WHERE buyer LIKE 'z%'" };
    await lake.run(await compilePipeline(till({}, { 'gold.total': { checks } })));
    expect(holders().join()).toContain('records');
    await amendLedger(lake.open(), { amendment: 'purge', files: ['b.csv'] });
    await vacuumLake(lake.open(), { keep: 1, minAgeHours: 0 });
    expect(holders()).toEqual([]);
  });

  test("after an erasure, the person's name is nowhere in the lake", async () => {
    const NAME = 'zzsecret';
    const checks = {
      small: { sql: 'FROM silver.sales WHERE amount > 500', severity: 'warn' },
      sane: 'FROM silver.sales WHERE amount < 0',
    };
    const project = till(
      { 'gold/buyers.sql': 'SELECT buyer, count(*) AS sales FROM silver.sales GROUP BY buyer' },
      {
        'gold.buyers': {
          checks,
          export: ['csv', 'parquet'],
          incremental: { by: ['buyer'], from: ['silver.sales'] },
        },
      },
    );
    const compiled = await compilePipeline(project);
    const lake = smallLake();
    const command = commandsOn(lake, project);
    const runWith = async (files, version = compiled) => {
      lake.drop(files);
      return (await lake.run(version)).status;
    };
    const original = salesCsv('1,ana,10', `2,${NAME},600`, `3,${NAME},much`);
    await runWith({ 'a.csv': original });
    const corrected = salesCsv('1,ana,11', `2,${NAME},601`);
    expect(await runWith({ 'a.csv': corrected, 'copy.csv': corrected })).toBe('published');
    // Enough versions for a checkpoint that has the name among its statistics.
    for (let id = 10; id < 19; id++) await runWith({ [`${id}.csv`]: salesCsv(`${id},bo,1`) });
    const failing = till(
      { ...project.files, 'gold/bad.sql': 'SELECT max(buyer)::INTEGER AS n FROM silver.sales' },
      project.declaration.tables,
    );
    expect(await runWith({}, await compilePipeline(failing))).toBe('failed');
    await runWith({ 'r.csv': salesCsv(...Array.from({ length: 12 }, () => `x,${NAME},1`)) });
    expect(await runWith({ 'w.csv': salesCsv(`9,${NAME},-1`) })).toBe('blocked');

    const holders = async () => {
      const database = await Database.open({ scratch: tempFolder(), directories: [lake.folder] });
      const found = await database.session(async (session) => {
        const paths = [];
        for (const path of filesIn(lake.folder)) {
          // A failed task leaves an empty file.
          const isParquet = path.endsWith('.parquet') && statSync(path).size > 4;
          const rows = isParquet
            ? await session.rows(sql`FROM read_parquet(${filePath(path)})`)
            : [];
          if (`${readFileSync(path)}${JSON.stringify(rows)}`.includes(NAME))
            paths.push(path.slice(lake.folder.length + 1));
        }
        return paths;
      });
      await database.close();
      return found;
    };
    const before = (await holders()).join('\n');
    for (const place of [
      'archive',
      'rejected',
      'landing',
      'exports',
      'manifests',
      'records',
      'checkpoint.parquet',
    ]) {
      expect(before).toContain(place);
    }

    expect(await command('erase', `buyer=${NAME}`, '--yes')).toMatchObject({ status: 0 });
    expect(await holders()).toEqual([]);
    expect((await amountsIn(lake))[2]).toEqual([20]);
    expect(await verifyLake(lake.open())).toMatchObject({ ok: true });
  });
});
