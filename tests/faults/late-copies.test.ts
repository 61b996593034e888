import { closeSync, openSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { localBytes } from '../../src/ingest/read/local-bytes.ts';
import { compilePipeline } from '../../src/pipeline/compile.ts';
import { smallLake } from '../support/small-lakes.ts';
import { AFTER_SECOND, amountsIn, expectSound, FIRST_DROP, salesCsv, TILL } from '../support/till.ts';
import { lakeWithSecondDropWaiting } from '../support/till-lake.ts';

const pipeline = await compilePipeline(TILL);
/** Every file counts as large. */
const sizes = { splitBytes: 20 };

function gate() {
  let resolve = () => {};
  const promise = new Promise((done) => (resolve = done));
  return { promise, resolve };
}

/** An `around` that lets the copies and the reads go in the given order, and does `meddle` between the two, or before both. */
function between(order, meddle) {
  const [reads, copy] = [gate(), gate()];
  let [readsLeft, isMet] = [0, false];
  const meddleOnce = () => {
    if (!isMet) meddle();
    isMet = true;
  };
  const kinds = new Map();
  const idOf = (objectKey) => objectKey.split('/').at(-1);
  return async ({ method, args: [objectKey, body] }, proceed) => {
    if (method === 'put' && objectKey.startsWith('_runs/tasks/')) {
      kinds.set(idOf(objectKey), JSON.parse(body).kind);
      if (kinds.get(idOf(objectKey)) === 'read') readsLeft++;
    }
    const kind = kinds.get(idOf(String(objectKey)));
    const isStart = method === 'get' && objectKey.startsWith('_runs/tasks/');
    if (isStart && kind === 'read' && order === 'copy first') await copy.promise;
    if (isStart && kind === 'copy' && order === 'reads first') await reads.promise;
    if (isStart && (kind === 'read' || kind === 'copy')) {
      if (order === 'neither first' || kind === (order === 'copy first' ? 'read' : 'copy')) meddleOnce();
    }
    const result = await proceed();
    if (method === 'putIfAbsent' && kind === 'copy') copy.resolve();
    if (method === 'putIfAbsent' && kind === 'read' && !--readsLeft) reads.resolve();
    return result;
  };
}

test.each(['copy first', 'reads first'])('large files are loaded and archived whole, %s', async (order) => {
  const lake = await lakeWithSecondDropWaiting(pipeline);
  await lake.run(pipeline, { sizes, around: between(order, () => {}) });
  expect(await amountsIn(lake)).toEqual(AFTER_SECOND);
  await expectSound(lake, ['a.csv', 'a.csv', 'b.csv']);
});

test.each([
  ['neither first', ['a.csv', 'b.csv', 'a.csv']],
  ['reads first', ['a.csv', 'b.csv', 'a.csv']],
  ['copy first', ['a.csv', 'a.csv', 'b.csv', 'a.csv']],
])('a large file that is overwritten, %s, ends up as it was last, and none is rejected', async (order, arrivals) => {
  const lake = await lakeWithSecondDropWaiting(pipeline);
  await lake.run(pipeline, { sizes, around: between(order, () => lake.drop({ 'a.csv': salesCsv('1,ana,12') })) });
  expect(await amountsIn(lake)).toEqual([[12, 300], [12, 300], [312]]);
  await expectSound(lake, arrivals);
  expect(await lake.open().store.list('rejected/')).toEqual([]);
});

test.each(['neither first', 'reads first'])(
  'a large file that is taken away before it is copied, %s, leaves no row and replaces nothing',
  async (order) => {
    const lake = await lakeWithSecondDropWaiting(pipeline);
    const around = between(order, () => rmSync(join(lake.folder, 'landing/a.csv')));
    const { files } = await lake.run(pipeline, { sizes, around });
    expect(files.map(({ path, outcome }) => `${path} ${outcome}`).sort()).toEqual(['a.csv waiting', 'b.csv loaded']);
    expect(await amountsIn(lake)).toEqual([[10, 20, 300], [10, 20, 300], [330]]);
    await expectSound(lake, ['a.csv', 'b.csv']);
  },
);

test('a large file that is taken away once it is copied is read from the copy', async () => {
  const lake = await lakeWithSecondDropWaiting(pipeline);
  await lake.run(pipeline, { sizes, around: between('copy first', () => rmSync(join(lake.folder, 'landing/a.csv'))) });
  expect(await amountsIn(lake)).toEqual(AFTER_SECOND);
  await expectSound(lake, ['a.csv', 'a.csv', 'b.csv']);
});

test('where a large file is lost before its copy, its duplicate takes its turn', async () => {
  const lake = smallLake();
  lake.drop({ 'a.csv': FIRST_DROP['a.csv'], 'b.csv': FIRST_DROP['a.csv'] });
  await lake.run(pipeline, { sizes, around: between('reads first', () => rmSync(join(lake.folder, 'landing/a.csv'))) });
  expect((await lake.tables())['bronze.sales'].map(({ _file, amount }) => [_file, amount]).sort()).toEqual([
    ['b.csv', 10],
    ['b.csv', 20],
  ]);
  await expectSound(lake, ['b.csv']);
});

test('no byte that is written into a file between two reads gets through', async () => {
  const { store } = smallLake().open();
  await store.put('landing/a.csv', '0123456789');
  const original = await store.head('landing/a.csv');
  const bytes = localBytes(store, { objectKey: 'staged/a', original, bytes: 10 });
  expect(`${bytes.read(0, 5)}`).toBe('01234');

  const file = openSync(store.locate('landing/a.csv'), 'r+');
  // File times are coarse.
  while ((await store.head('landing/a.csv')).version === original.version) writeSync(file, 'x', 7);
  closeSync(file);
  expect(() => bytes.read(5, 10)).toThrow('it changed');
  await store.put('staged/a', '0123456789');
  expect(`${bytes.read(5, 10)}`).toBe('56789');
});

test('a file that is read whole, and is taken away before it is copied, waits too', async () => {
  const lake = smallLake();
  lake.drop({ 'a.csv': JSON.stringify([{ id: 1, buyer: 'ana', amount: 10 }]) });
  const around = between('neither first', () => rmSync(join(lake.folder, 'landing/a.csv')));
  expect((await lake.run(pipeline, { sizes, around })).files).toMatchObject([{ path: 'a.csv', outcome: 'waiting' }]);
});

test('a file that cannot be looked at is a fault, and is not taken for changed', async () => {
  const { store } = smallLake().open();
  const original = { objectKey: `${'long'.repeat(100)}.csv`, version: '1' };
  expect(() => localBytes(store, { objectKey: 'staged/a', original, bytes: 10 }).read(0, 5)).toThrow('ENAMETOOLONG');
});
