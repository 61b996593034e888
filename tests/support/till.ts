// A very small pipeline, with two states of its lake, for the tests of what can go wrong between them.
import { createHash } from 'node:crypto';
import { expect } from 'vitest';
import { compareLog } from '../../src/lake/delta/compare-log.ts';
import { readLedger } from '../../src/lake/ledger/ledger.ts';
import { releaseToBuildOn } from '../../src/lake/releases/commit.ts';
import { crisol, makeProject } from './project.ts';

export const TILL = {
  declaration: {
    name: 'till',
    sources: {
      sales: {
        match: '*.csv',
        columns: { id: { type: 'integer' }, buyer: { type: 'text' }, amount: { type: 'integer' } },
      },
    },
    tables: {
      'silver.sales': { key: ['id'], incremental: { by: ['id'], from: ['bronze.sales'] } },
    },
  },
  files: {
    'silver/sales.sql': 'SELECT id, buyer, amount FROM bronze.sales',
    'gold/total.sql':
      'SELECT count(*) AS sales, coalesce(sum(amount), 0) AS amount FROM silver.sales',
  },
};

/** Each row is `id,buyer,amount`. */
export const salesCsv = (...rows) => `id,buyer,amount\n${rows.map((row) => `${row}\n`).join('')}`;

export const FIRST_DROP = { 'a.csv': salesCsv('1,ana,10', '2,bo,20') };
/** A correction and a new file. */
export const SECOND_DROP = { 'a.csv': salesCsv('1,ana,11'), 'b.csv': salesCsv('3,cy,300') };

/** The amounts in each layer, by which a release that is not whole would show. */
export async function amountsIn(lake) {
  const names = ['bronze.sales', 'silver.sales', 'gold.total'];
  const tables = await lake.tables(names);
  return names.map((name) => tables[name]?.map(({ amount }) => amount).sort((a, b) => a - b));
}

export const AFTER_FIRST = [[10, 20], [10, 20], [30]];
export const AFTER_SECOND = [[11, 300], [11, 300], [311]];

/** The ledger has just these arrivals, each is in the archive, nothing waits, and the Delta logs agree with the release. */
export async function expectSound(small, paths) {
  const workspace = small.open();
  const { lake, store } = workspace;
  const release = await releaseToBuildOn(workspace);
  const arrivals = (await readLedger(lake, release.ledger)).filter(
    ({ kind }) => kind === 'arrival',
  );
  expect(arrivals.map(({ path }) => path)).toEqual(paths);
  for (const { archiveKey, hash } of arrivals) {
    expect(
      createHash('sha256')
        .update(await store.get(archiveKey))
        .digest('hex'),
    ).toBe(hash);
  }
  expect(small.waiting()).toEqual([]);
  for (const table of Object.keys(release.deltaVersions))
    expect(await compareLog(workspace, release, table)).toEqual([]);
}

/** A project folder with this pipeline, and a way to give commands in it. */
export function tillProject(files = {}) {
  const project = makeProject(TILL.declaration, { ...TILL.files, ...files });
  return { project, command: (...args) => crisol([...args, '--project', project]) };
}
