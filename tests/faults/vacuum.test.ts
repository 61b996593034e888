import { expect, test } from 'vitest';
import { vacuumLake } from '../../src/commands/releases/vacuum.ts';
import { REPORT_KEY } from '../../src/lake/object-keys.ts';
import { compilePipeline } from '../../src/pipeline/compile/compile.ts';
import {
  AFTER_FIRST,
  AFTER_SECOND,
  amountsIn,
  expectSound,
  salesCsv,
  TILL,
} from '../support/till.ts';
import { lakeWithSecondDropWaiting } from '../support/till-lake.ts';

const pipeline = await compilePipeline(TILL);
const EVERYTHING = { keep: 1, minAgeHours: 0 };
const ALL_FILES = ['a.csv', 'a.csv', 'b.csv'];
const keysUnder = async (lake, prefix) =>
  (await lake.open().store.list(prefix)).map(({ objectKey }) => objectKey);

async function lakeAfterFailedCommit() {
  const lake = await lakeWithSecondDropWaiting(pipeline);
  const around = ({ method, args }, proceed) =>
    method === 'putIfAbsent' && args[0] === '_releases/2.json'
      ? Promise.reject(new Error('cut off'))
      : proceed();
  expect((await lake.run(pipeline, { around })).status).toBe('failed');
  expect(await keysUnder(lake, 'archive/')).toHaveLength(3);
  return lake;
}

test('the originals of a failed commit are vacuumed once they are old, and nothing else in the archive is', async () => {
  const lake = await lakeAfterFailedCommit();
  await lake.open().store.put('archive/notes.txt', 'ours');
  await vacuumLake(lake.open(), { keep: 1 });
  expect(await keysUnder(lake, 'archive/')).toHaveLength(4);
  await vacuumLake(lake.open(), EVERYTHING);
  expect(await keysUnder(lake, 'archive/')).toEqual([
    'archive/notes.txt',
    expect.stringMatching(/\/a\.\w+\.csv$/),
  ]);
  expect(await amountsIn(lake)).toEqual(AFTER_FIRST);
  await lake.run(pipeline);
  await expectSound(lake, ALL_FILES);
});

test.each([
  ['commits', 'putIfAbsent', '_releases/2.json'],
  ['deletes them', 'delete', 'archive/'],
])(
  'a run that takes the same files just before vacuum %s keeps its originals',
  async (_, method, objectKey) => {
    const lake = await lakeAfterFailedCommit();
    let record;
    const around = async (call, proceed) => {
      if (call.method === method && String(call.args[0]).includes(objectKey))
        record ??= await lake.run(pipeline);
      return proceed();
    };
    await vacuumLake(lake.open(around), EVERYTHING);
    expect(record.status).toBe('published');
    await expectSound(lake, ALL_FILES);
  },
);

/** An `around` for a disk with no room but what is freed on it. `beforeWrite` runs once there is some. */
function fullDisk(lake, beforeWrite = async () => {}) {
  let room = 0;
  return async ({ method, args: [objectKey, body] }, proceed) => {
    if (method === 'delete')
      for (const key of objectKey) room += (await lake.open().store.head(key))?.size ?? 0;
    if (/^(put|moveIn|copy)/.test(method)) {
      if (room < body.length) throw Object.assign(new Error('ENOSPC'), { code: 'ENOSPC' });
      room -= body.length;
      await beforeWrite();
    }
    return proceed();
  };
}

test('on a full disk, vacuum makes room for its release and writes the report again', async () => {
  const lake = await lakeWithSecondDropWaiting(pipeline);
  await lake.run(pipeline);
  await lake.open().store.put('bronze/sales/left-by-a-run.parquet', Buffer.alloc(100_000));
  const vacuumed = await vacuumLake(lake.open(fullDisk(lake)), EVERYTHING);
  expect(vacuumed).toMatchObject({ release: 3, keptFrom: 2, warnings: [] });
  expect(await keysUnder(lake, '_releases/manifests/gold.total/')).toHaveLength(1);
  expect(await keysUnder(lake, 'reports/')).toEqual([REPORT_KEY]);
  expect(await amountsIn(lake)).toEqual(AFTER_SECOND);
  await expectSound(lake, ALL_FILES);
});

test('on a full disk, a run that publishes before vacuum does keeps its files', async () => {
  const lake = await lakeAfterFailedCommit();
  lake.drop({ 'c.csv': salesCsv('4,di,4000') });
  let running;
  await vacuumLake(lake.open(fullDisk(lake, () => (running ??= lake.run(pipeline)))), EVERYTHING);
  expect((await amountsIn(lake)).at(-1)).toEqual([4311]);
  await expectSound(lake, [...ALL_FILES, 'c.csv']);
});

test('where no room can be made, vacuum says what to do and deletes no data', async () => {
  const lake = await lakeWithSecondDropWaiting(pipeline);
  await lake.run(pipeline);
  await lake.open().store.delete([REPORT_KEY]);
  const before = await keysUnder(lake, 'gold/');
  await expect(vacuumLake(lake.open(fullDisk(lake)), { keep: 1 })).rejects.toThrow(
    'Free one megabyte',
  );
  expect(await keysUnder(lake, 'gold/')).toEqual(before);
});
