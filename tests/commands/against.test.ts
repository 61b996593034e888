import { createHash } from 'node:crypto';
import { cpSync, readdirSync, readFileSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { TRIAL_ACCESS } from '../../infra/access.ts';
import { differenceMarkdown } from '../../src/cli/summaries/difference-markdown.ts';
import * as api from '../../src/index.ts';
import { openStore } from '../../src/storage/open-store.ts';
import { crisol, pipelineText, tempFolder, writeFiles } from '../support/project.ts';
import { noS3, useS3 } from '../support/s3.ts';
import { ROOT, tier } from '../support/tiers.ts';

const COLUMNS = {
  id: { type: 'integer' },
  buyer: { type: 'text' },
  amount: { type: 'decimal(12,2)' },
};
const SQL = {
  'silver/sales.sql': 'SELECT id, buyer, amount FROM bronze.sales',
  'gold/total.sql': 'SELECT sum(amount) AS amount FROM silver.sales',
  'gold/buyers.sql': 'SELECT DISTINCT buyer FROM silver.sales',
};
const DOUBLED = { 'gold/total.sql': 'SELECT sum(amount * 2) AS amount FROM silver.sales' };
const csv = (...rows) => `id,buyer,amount,tip\n${rows.join('\n')}\n`;
const FIRST = csv('1,ana@example.com,10.00,1', '2,bo@example.com,20.50,2');

function declare({ columns = {}, tables = {}, ...rest } = {}) {
  return {
    'pipeline.ts': pipelineText({
      sources: { sales: { match: '*.csv', columns: { ...COLUMNS, ...columns } } },
      tables: { 'silver.sales': { key: ['id'] }, ...tables },
      ...rest,
    }),
  };
}

/** Production with one release, and a second copy of its project, with an empty lake, to edit. */
async function shop(files = {}, options = {}) {
  const [deployed, project] = [1, 2].map(() =>
    writeFiles(tempFolder(), { ...declare(), ...SQL, ...files }),
  );
  const production = { project: deployed, lake: join(deployed, 'lake') };
  const publish = async (dropped, more = {}) => {
    writeFiles(join(production.lake, 'landing'), dropped);
    const { status } = await api.run({ ...production, quietMs: 0, ...more });
    expect(status).toBe('published');
  };
  await publish({ 'a.csv': FIRST }, options);
  const trial = { project, against: production.lake };
  return {
    production,
    trial,
    publish,
    edit: (edits, more = {}) => api.run({ ...trial, project: writeFiles(project, edits), ...more }),
    own: (pattern) => filesIn(join(project, 'lake')).filter((path) => pattern.test(path)),
  };
}

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((path) => statSync(join(folder, path)).isFile())
    .sort();
/** The change time shows a new hard link, and a file that was written again with the same bytes. */
const stateOf = (folder) =>
  ['', ...readdirSync(folder, { recursive: true }).sort()].map((path) => [
    path,
    statSync(join(folder, path), { bigint: true }).ctimeNs,
  ]);
const worked = ({ tables }) =>
  Object.fromEntries(tables.filter((t) => t.action !== 'skipped').map((t) => [t.name, t.action]));
const total = async (place) =>
  (await api.query({ ...place, sql: 'FROM gold.total' })).rows[0].amount;

describe('a trial', () => {
  test('builds only what the edit changes, and leaves production as it was', async () => {
    const exported = { export: ['csv'] };
    const { production, trial, edit, own } = await shop(
      declare({ tables: { 'gold.total': exported, 'gold.buyers': exported } }),
    );
    // A waiting file, a live lease and a Delta log that the next writer would finish.
    const lease = { runId: 'x', expiresAt: '2999-01-01', seconds: 9, host: 'far', pid: 1 };
    writeFiles(production.lake, {
      'landing/b.csv': csv('3,cy,300,0'),
      '_runs/lease.json': JSON.stringify(lease),
    });
    rmSync(join(production.lake, '_releases/latest.json'));
    rmSync(join(production.lake, 'gold/total/_delta_log'), { recursive: true });
    const before = stateOf(production.lake);

    expect(await total(trial)).toBe('30.50');
    await expect(api.diff(trial)).rejects.toThrow('There is no trial to compare yet');
    writeFiles(trial.project, DOUBLED);
    const plan = await api.dryRun(trial);
    expect(plan.files).toEqual([]);
    expect(plan.tables.filter(({ action }) => action !== 'skip')).toMatchObject([
      { name: 'gold.total' },
    ]);
    const record = await edit({});
    expect(record).toMatchObject({ status: 'published', warnings: [], against: { release: 1 } });
    expect(worked(record)).toEqual({ 'gold.total': 'built' });
    expect((await edit({})).status).toBe('unchanged');
    expect(await total(trial)).toBe('61.00');
    expect(own(/^_trial\/(bronze|silver|gold\/buyers|archive)/)).toEqual([]);
    expect(own(/exports\/|\d\.json$/).filter((path) => !/_runs|_releases/.test(path))).toEqual([
      '_trial/exports/gold.total.csv',
      '_trial/gold/total/_delta_log/00000000000000000000.json',
    ]);

    expect((await api.trace({ ...trial, table: 'gold.total', where: 'true' })).rowCount).toBe(2);
    expect(await api.status(trial)).toMatchObject({ waiting: [], running: null, edited: false });
    expect(await api.files(trial)).toMatchObject([{ path: 'a.csv' }]);
    expect((await api.history(trial)).runs).toHaveLength(2);
    expect(await api.verify({ ...trial, repair: true })).toMatchObject({ ok: true });
    expect(readFileSync((await api.report(trial)).path, 'utf8')).toContain('This is a trial');
    const output = join(production.lake, 'exports/gold.total.csv');
    await expect(api.queryToFile({ ...trial, sql: 'SELECT 1', output })).rejects.toThrow(
      'only read',
    );

    expect(worked(await edit(SQL))).toEqual({});
    expect((await api.diff(trial)).tables).toEqual([]);
    expect(own(/_delta_log|exports\//)).toEqual([]);
    expect(stateOf(production.lake)).toEqual(before);
  });

  test("reads production's archive for a changed source, once", async () => {
    const { trial, edit } = await shop();
    rmSync(join(trial.project, 'gold/buyers.sql'));
    const first = await edit({
      ...declare({ columns: { tip: { type: 'integer' } } }),
      'gold/tips.sql': 'SELECT sum(tip) AS tip FROM bronze.sales',
    });
    expect(worked(first)).toMatchObject({ 'bronze.sales': 'built', 'gold.buyers': 'removed' });
    expect(worked(await edit(DOUBLED))).toEqual({ 'gold.total': 'built' });
    const byName = Object.fromEntries((await api.diff(trial)).tables.map((t) => [t.table, t]));
    expect(byName).toMatchObject({
      'bronze.sales': { changed: 0, columns: [{ name: 'tip', before: null, after: 'BIGINT' }] },
      'gold.tips': { rowsBefore: null, totals: [{ name: 'tip', before: null, after: '3' }] },
      'gold.buyers': { rowsAfter: null, removed: 2 },
      'gold.total': { totals: [{ before: '30.50', after: '61.00', change: '30.50' }] },
    });
    expect(byName['silver.sales']).toBeUndefined();
  });

  test("uses the release's parameters and process date, unless others are given", async () => {
    const { trial, edit } = await shop(
      {
        ...declare({ params: { rate: { type: 'integer', default: 1 } } }),
        'gold/total.sql':
          "SELECT getvariable('rate') || ' ' || getvariable('process_date') AS amount",
      },
      { params: { rate: 7 }, processDate: '2020-02-02' },
    );
    expect((await edit({})).status).toBe('unchanged');
    await edit({}, { params: { rate: 8 } });
    expect(await total(trial)).toBe('8 2020-02-02');
  });

  test('keeps no earlier edit of a seed among its versions', async () => {
    const rates = { file: 'seeds/rates.csv', columns: { rate: { type: 'integer' } } };
    const sources = { sales: { match: 'a.csv', columns: COLUMNS }, rates };
    const seed = (rate) => ({ 'seeds/rates.csv': `rate\n${rate}\n` });
    const { trial, edit } = await shop({ ...declare({ sources }), ...seed(1) });
    await edit(seed(2));
    await edit(seed(3));
    const sql = 'SELECT rate::INTEGER AS rate FROM bronze.rates_versions ORDER BY 1';
    expect((await api.query({ ...trial, sql })).rows).toEqual([{ rate: 1 }, { rate: 3 }]);
    await edit(seed(1));
    expect((await api.diff(trial)).tables).toEqual([]);
  });

  test('follows production, and forgets what production has erased', async () => {
    const { production, trial, edit, publish, own } = await shop();
    const shouting = { 'gold/buyers.sql': "SELECT buyer, 'x' AS mark FROM silver.sales" };
    await edit({ ...DOUBLED, ...shouting });
    await publish({ 'b.csv': csv('3,cy,300,0') });
    expect(await total(trial)).toBe('61.00');
    expect((await edit({})).against.release).toBe(2);
    expect(await total(trial)).toBe('661.00');

    const earlier = own(/gold\/[^_]*\.parquet$/);
    await api.erase({ ...production, column: 'buyer', value: 'bo@example.com', quietMs: 0 });
    await expect(total(trial)).rejects.toThrow('Run again');
    await edit({});
    expect(await total(trial)).toBe('620.00');
    expect(earlier).toHaveLength(2);
    expect(own(/./).filter((path) => earlier.includes(path))).toEqual([]);
  });

  test('works on a production lake that is rolled back, and says what was stale there', async () => {
    const { production, trial, edit, publish } = await shop();
    await publish({ 'b.csv': csv('3,cy,300,0') });
    await api.rollback({ ...production, to: 1 });
    expect((await edit(DOUBLED)).status).toBe('published');
    expect(await total(trial)).toBe('661.00');
    expect((await api.diff(trial)).tables.map(({ wasStale }) => wasStale)).toEqual(
      Array(4).fill(true),
    );
    expect((await api.status(production)).release.paused).toBe(true);
  });

  test('migrates a lake of format 1 only at home', async () => {
    const project = tempFolder();
    cpSync(join(ROOT, 'tests/fixtures/format-1'), project, { recursive: true });
    const trial = { project, lake: tempFolder(), against: join(project, 'lake') };
    const before = stateOf(trial.against);
    expect((await api.run(trial)).status).toBe('published');
    expect((await api.run(trial)).status).toBe('unchanged');
    expect(await total(trial)).toBe('311.00');
    expect(stateOf(trial.against)).toEqual(before);
  });

  test("is kept apart from the project's own releases", async () => {
    const { trial, edit, own } = await shop();
    const home = { project: trial.project };
    writeFiles(trial.project, { 'lake/landing/mine.csv': csv('9,me,1,0') });
    await api.run({ ...home, quietMs: 0 });
    writeFiles(trial.project, { 'lake/landing/more.csv': csv('8,me,2,0') });
    await edit({ ...DOUBLED, 'gold/buyers.sql': 'SELECT buyer, 1 AS one FROM silver.sales' });
    expect([await total(home), await total(trial)]).toEqual(['1.00', '61.00']);
    await api.run({ ...home, quietMs: 0 });
    await api.vacuum({ ...home, keep: 1, minAgeHours: 0 });
    expect([await total(home), await total(trial)]).toEqual(['6.00', '61.00']);
    await expect(total({ ...trial, against: (await shop()).production.lake })).rejects.toThrow(
      'another lake',
    );

    const erased = await api.erase({ ...home, column: 'buyer', value: 'bo@example.com' });
    expect(erased).toMatchObject({ status: 'erased', remains: [] });
    expect(own(/^_trial/)).toEqual([]);
    expect(await total(home)).toBe('6.00');
  });

  test("holds a row count to production's, and shows no diff of a blocked edit", async () => {
    const checks = { size: { rowCountChange: { maxGrowth: 1 } } };
    const { trial, edit } = await shop(declare({ tables: { 'gold.buyers': { checks } } }));
    const rows = (count) => ({ 'gold/buyers.sql': `SELECT range AS buyer FROM range(${count})` });
    expect((await edit(rows(4))).status).toBe('published');
    const { status, runId } = await edit(rows(6));
    expect(status).toBe('blocked');
    await expect(api.diff(trial)).rejects.toThrow(`--run ${runId}`);
    expect((await api.diff({ ...trial, run: runId })).tables).toMatchObject([
      { rowsBefore: 2, rowsAfter: 6 },
    ]);
  });

  test('is refused where it makes no sense', async () => {
    const { production, trial } = await shop();
    const link = join(tempFolder(), 'link');
    symlinkSync(production.lake, link);
    const before = stateOf(production.lake);
    for (const [call, message] of [
      [() => api.run({ ...trial, lake: link }), 'must lie apart'],
      [() => api.run({ ...trial, lake: join(link, 'dev') }), 'must lie apart'],
      [() => api.run({ ...trial, against: `${production.lake}s` }), 'no lake with a release'],
      [() => api.run({ ...trial, against: '' }), '--against is empty'],
      [() => api.run({ ...trial, publish: true }), 'never publishes'],
      [() => api.runRemote(trial), 'not --remote'],
      [() => api.vacuum(trial), 'only read'],
      [() => api.rollback({ ...trial, to: 1 }), 'only read'],
      [() => api.erase({ ...trial, column: 'id', value: '1' }), 'only read'],
    ])
      await expect(call()).rejects.toMatchObject({
        name: 'UsageError',
        message: expect.stringContaining(message),
      });
    expect(stateOf(production.lake)).toEqual(before);
  });

  test("copies production's data files without linking to them", async () => {
    const { production, trial, publish, edit, own } = await shop();
    // Only a large table is copied.
    await publish({ 'b.csv': csv(...Array.from({ length: 20 }, (_, n) => `${n + 3},cy,1.00,1`)) });
    const before = stateOf(production.lake);
    const sizes = { fileRows: 1 };
    await edit(
      {
        ...declare({ tables: { 'gold.copy': { rules: { positive: 'amount > 0' } } } }),
        'gold/copy.sql': 'SELECT * FROM silver.sales',
      },
      { sizes },
    );
    const texts = own(/manifests\/gold\.copy/).map((key) =>
      readFileSync(join(trial.project, 'lake', key)),
    );
    expect(texts.join()).toContain('copyOf');
    expect((await api.query({ ...trial, sql: 'FROM gold.copy' })).rowCount).toBe(22);
    expect(stateOf(production.lake)).toEqual(before);
  });

  test('says which tables a partial run left behind', async () => {
    const { trial, edit } = await shop();
    const filtered = { 'silver/sales.sql': `${SQL['silver/sales.sql']} WHERE id = 1` };
    await edit(filtered, { layer: 'silver' });
    expect((await api.diff(trial)).stale.sort()).toEqual(['gold.buyers', 'gold.total']);
  });
});

describe('diff', () => {
  const WIDE = '99999999999999999999999999999999999.999';
  const made = (select) => ({ 'gold/made.sql': `SELECT ${select} FROM silver.sales` });

  test.each([
    ['a table with a key', { key: ['id'] }, { added: 0, removed: 0, changed: 1 }],
    ['a table without one', {}, { added: 1, removed: 1, changed: 0 }],
    ['a view', { view: true }, { added: 1, removed: 1, changed: 0 }],
  ])('names the changed columns and gives exact totals of %s', async (_, options, counts) => {
    const rest = `${WIDE}::DECIMAL(38,3) AS wide, 0.1::DOUBLE * id AS share`;
    const { trial, edit } = await shop({
      ...declare({ tables: { 'gold.made': options } }),
      ...made(`id, amount, id AS n, ${rest}`),
    });
    await edit(made(`id, if(id = 2, -amount, amount) AS amount, id::DECIMAL(9,2) AS n, ${rest}`));
    const wide = '199999999999999999999999999999999999.998';
    expect((await api.diff(trial)).tables).toMatchObject([
      {
        ...counts,
        columns: [{ name: 'n', before: 'BIGINT', after: 'DECIMAL(9,2)' }],
        changedColumns: [{ name: 'amount', rows: 1 }],
        totals: [
          { name: 'id', before: '3', after: '3', change: '0' },
          { name: 'amount', before: '30.50', after: '-10.50', change: '-41.00' },
          { name: 'n', before: '3', after: '3.00', change: '0.00' },
          { name: 'wide', before: wide, after: wide, change: '0.000' },
          { name: 'share', before: '0.3', after: '0.3', change: '0' },
        ],
      },
    ]);
  });

  test('counts the data files that two releases share in both totals', async () => {
    const { production, publish } = await shop();
    await publish({ 'b.csv': csv('3,cy,300,0') });
    const [bronze] = (await api.diff(production)).tables;
    expect(bronze).toMatchObject({ table: 'bronze.sales', added: 1, changedColumns: [] });
    expect(bronze.totals[1]).toEqual({
      name: 'amount',
      before: '30.50',
      after: '330.50',
      change: '300.00',
    });
  });

  test('as Markdown, hides what either side marks, keeps text as text, and fits a comment', async () => {
    const marked = Object.fromEntries(
      ['buyer', 'amount'].map((name) => [name, { ...COLUMNS[name], sensitive: true }]),
    );
    const { trial, edit } = await shop(declare({ columns: marked }));
    const hostile = '```\n@all <img src=x> | #1';
    await edit({
      ...declare(),
      'silver/sales.sql': `SELECT id, '${hostile}' AS buyer, amount * 2 AS amount FROM bronze.sales`,
    });
    const hiding = await api.diff(trial);
    expect(hiding.tables.map(({ table }) => table)).toContain('gold.total');
    expect(JSON.stringify(hiding)).not.toMatch(/example\.com|\d\.\d0/);

    const [table] = hiding.tables;
    const shown = {
      ...table,
      columns: [{ name: 'kind', before: null, after: `ENUM('${hostile}')` }],
      sample: [{ change: 'added', row: { buyer: hostile } }],
    };
    const markdown = differenceMarkdown({ ...hiding, tables: [shown] });
    expect(markdown.split('\n').filter((line) => /@all|^`/.test(line))).toEqual([
      "- Added `kind` (```` ENUM('```\\n@all <img src=x> | #1') ````)",
      '``````diff',
      '+  ```\\n@all <img src=x> | #1',
      '``````',
    ]);
    const long = differenceMarkdown({ ...hiding, tables: Array(3000).fill(shown) });
    expect(Buffer.byteLength(long)).toBeLessThan(65_536);
    expect(long).toContain('left out, to fit a comment');
  });
});

tier('a trial and S3', noS3, () => {
  const s3 = useS3();

  /** Passes every request on to the S3 server, but in one bucket only what `grantTrial` allows. */
  async function readOnlyProxy(lake) {
    const refused = [];
    const { port } = new URL(process.env.AWS_ENDPOINT_URL);
    const server = createServer((incoming, response) => {
      const { method, url: path, headers } = incoming;
      const key = decodeURIComponent(path.split('?')[0]).slice(`/${lake}/`.length);
      const isGranted =
        ['GET', 'HEAD'].includes(method) &&
        (!key || TRIAL_ACCESS.read.some((pattern) => key.startsWith(pattern.slice(0, -1))));
      if (path.startsWith(`/${lake.split('/')[0]}`) && !isGranted) {
        refused.push(`${method} ${path}`);
        return response.writeHead(403).end();
      }
      const passed = request({ host: '127.0.0.1', port, method, path, headers }, (answer) =>
        answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
      );
      incoming.pipe(passed);
    });
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    onTestFinished(() => server.close());
    return { refused, endpoint: `http://127.0.0.1:${server.address().port}` };
  }

  test('either lake may be a bucket, and production need only be readable', async () => {
    const { production, trial } = await shop();
    const url = await s3.newLake();
    const store = await openStore(url);
    for (const path of filesIn(production.lake))
      await store.put(path, readFileSync(join(production.lake, path)));
    const contents = async () =>
      Promise.all(
        (await store.list('')).map(async ({ objectKey, version }) => [
          objectKey,
          version,
          createHash('sha256')
            .update(await store.get(objectKey))
            .digest('hex'),
        ]),
      );
    const before = await contents();
    const { refused, endpoint } = await readOnlyProxy(url.slice('s3://'.length));
    writeFiles(trial.project, {
      ...declare({ columns: { tip: { type: 'integer' } } }),
      ...DOUBLED,
    });

    const bucket = await s3.newLake();
    for (const [lake, against] of [
      ['lake', url],
      [bucket, url],
      [await s3.newLake(), production.lake],
    ]) {
      const command = (...args) =>
        crisol([...args, '--lake', lake, '--against', against], {
          node: s3.node,
          cwd: trial.project,
          env: { ...process.env, AWS_ENDPOINT_URL: endpoint },
        });
      expect(await command('run')).toMatchObject({ status: 0, stderr: '' });
      const { stdout } = await command('diff', '--format', 'markdown');
      expect(stdout).toContain('| `amount` | 30.50 | 61.00 | +30.50 |');
    }
    expect(refused).toEqual([]);
    expect(await contents()).toEqual(before);
  });
});
