import { readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { amendLedger } from '../../src/commands/files/amend-files.ts';
import { rollBackLake } from '../../src/commands/releases/rollback.ts';
import { verifyLake } from '../../src/commands/releases/verify.ts';
import { allFiles } from '../../src/lake/tables/file-list.ts';
import { compilePipeline } from '../../src/pipeline/compile/compile.ts';
import { openView } from '../../src/query/lake-view.ts';
import { runQuery } from '../../src/query/run-query.ts';
import { smallLake } from '../support/small-lakes.ts';
import {
  AFTER_FIRST,
  amountsIn,
  expectSound,
  FIRST_DROP,
  SECOND_DROP,
  salesCsv,
  TILL,
} from '../support/till.ts';

const pipeline = await compilePipeline(TILL);
const IN_RANGES = { splitBytes: 12 };

async function lakeWith(files, options, compiled = pipeline) {
  const lake = smallLake();
  lake.drop(files);
  expect((await lake.run(compiled, options)).status).toBe('published');
  return lake;
}

async function pathsUnder(lake, prefix) {
  const listed = await lake.open().store.list(prefix);
  return listed
    .filter(({ objectKey }) => !objectKey.includes('_delta_log'))
    .map(({ objectKey }) => join(lake.folder, objectKey));
}

/** In place, so that a hard link has it too. */
const edit = (change) => (path) => {
  const bytes = readFileSync(path);
  change(bytes);
  writeFileSync(path, bytes);
};
const lastDigit = edit((bytes) => bytes[bytes.length - 2]++);
const cut = (path) => truncateSync(path, readFileSync(path).length - 2);

describe('an original', () => {
  const csv = FIRST_DROP['a.csv'];
  test.each([
    ['altered', csv, lastDigit],
    ['cut', csv, cut],
    ['longer', csv, (path) => writeFileSync(path, `${csv}3,cy,5\n`)],
    ['missing', csv, rmSync],
    ['large and altered', csv.replace('ana', 'ana'.repeat(400_000)), lastDigit],
    ['packed and altered', gzipSync(csv), lastDigit],
    ['altered, and read in ranges', csv, lastDigit, IN_RANGES],
    ['altered in its header, and read in ranges', csv, edit((bytes) => bytes[0]++), IN_RANGES],
    ['longer, and read in ranges', csv, (path) => writeFileSync(path, `${csv}3,cy,5\n`), IN_RANGES],
    ['missing, and read in ranges', csv, rmSync, IN_RANGES],
  ])('that is %s is named, and reaches no table', async (_, content, harm, sizes = undefined) => {
    const lake = await lakeWith({ 'a.csv': content }, { sizes });
    const [path] = await pathsUnder(lake, 'archive/');
    harm(path);
    const { status, message } = await lake.run(pipeline, { full: true, sizes });
    expect([status, message]).toEqual([
      'failed',
      expect.stringContaining(`a.csv is missing or altered: ${path}`),
    ]);
    expect(await amountsIn(lake)).toEqual(AFTER_FIRST);
    expect(await verifyLake(lake.open())).toMatchObject({ ok: false, problems: [message] });

    writeFileSync(path, content);
    expect((await lake.run(pipeline, { full: true, sizes })).status).toBe('unchanged');
  });

  test('that is altered after its scan is caught by the hash of a range', async () => {
    const lake = await lakeWith(FIRST_DROP);
    const [path] = await pathsUnder(lake, 'archive/');
    const around = ({ method, args }, proceed) => {
      if (method === 'get' && args[0].startsWith('archive/') && args[1])
        writeFileSync(path, csv.replace('20', '90'));
      return proceed();
    };
    const record = await lake.run(pipeline, { full: true, sizes: IN_RANGES, around });
    expect(record).toMatchObject({
      status: 'failed',
      message: expect.stringContaining('a.csv is missing or altered'),
    });
  });

  test('that is no longer in force is checked by verify, until it is purged', async () => {
    const lake = await lakeWith(FIRST_DROP);
    const [replaced] = await pathsUnder(lake, 'archive/');
    lake.drop(SECOND_DROP);
    await lake.run(pipeline);
    lastDigit(replaced);
    expect((await verifyLake(lake.open())).problems).toEqual([expect.stringContaining(replaced)]);
    await amendLedger(lake.open(), { amendment: 'purge', files: ['1'] });
    expect((await verifyLake(lake.open())).problems).toEqual([]);
  });
});

const ruled = await compilePipeline({
  declaration: {
    ...TILL.declaration,
    tables: { 'silver.sales': { rules: { positive: 'amount > 0' } } },
  },
  files: { ...TILL.files, 'silver/sales.sql': 'SELECT * FROM bronze.sales' },
});

test.each([
  ['bronze/', 'missing', rmSync],
  ['bronze/', 'garbled', edit((bytes) => bytes.fill(0xff, 4, 60))],
  ['silver/', 'garbled in its first byte', edit((bytes) => bytes[0]++)],
  ['gold/', 'cut', cut],
  [
    'gold/',
    'garbled in its footer',
    edit((bytes) => bytes.fill(0xff, bytes.length - 120, bytes.length - 8)),
  ],
  ['quarantine/', 'missing', rmSync],
])('a full run mends the data files of %s that are %s', async (prefix, _, harm) => {
  // At these sizes silver's clean files are hard links to bronze's.
  const sizes = { splitBytes: 100, fileRows: 1 };
  const clean = salesCsv(...Array.from({ length: 8 }, (_, id) => `${id},ana,10`));
  const lake = await lakeWith(
    { 'a.csv': clean, 'b.csv': salesCsv('3,cy,-1', '4,di,x') },
    { sizes },
    ruled,
  );
  const workspace = lake.open();
  const { files } = await workspace.lake.manifest(
    (await lake.latest()).tables['silver.sales'].manifest,
  );
  expect((await allFiles(workspace.lake, files)).some(({ copyOf }) => copyOf)).toBe(true);
  const before = await lake.tables();
  const paths = await pathsUnder(lake, prefix);
  for (const path of paths) harm(path);
  expect((await verifyLake(lake.open())).ok).toBe(false);

  expect((await lake.run(ruled, { full: true, sizes })).status).toBe('published');
  expect(await lake.tables()).toEqual(before);
  await expectSound(lake, ['a.csv', 'b.csv']);
  expect(await verifyLake(lake.open())).toMatchObject({ ok: true, problems: [] });
});

test.each([
  ['missing', rmSync],
  ['cut', cut],
  ['empty', truncateSync],
])('a run and a query name a data file that is %s, and --full mends it', async (_, harm) => {
  const lake = await lakeWith(FIRST_DROP);
  const [path] = await pathsUnder(lake, 'silver/');
  harm(path);
  const message = `${path} is missing or damaged. "crisol run --full" writes its table again.`;
  const workspace = lake.open();
  const query = (await workspace.database()).session(async (session) =>
    runQuery(workspace, session, await openView(workspace.lake, {}), 'FROM silver.sales'),
  );
  await expect(query).rejects.toMatchObject({ name: 'CrisolError', message });
  lake.drop({ 'b.csv': SECOND_DROP['b.csv'] });
  expect(await lake.run(pipeline)).toMatchObject({ status: 'failed', message });
  expect((await lake.run(pipeline, { full: true })).status).toBe('published');
  expect((await amountsIn(lake)).at(-1)).toEqual([330]);
});

test('a rollback does not return to a data file that is gone', async () => {
  const lake = await lakeWith(FIRST_DROP);
  const [path] = await pathsUnder(lake, 'gold/');
  rmSync(path);
  await lake.run(pipeline, { full: true });
  await expect(rollBackLake(lake.open(), 1)).rejects.toThrow(`Release 1 needs ${path}`);
  expect(await amountsIn(lake)).toEqual(AFTER_FIRST);
});
