import { appendFileSync, closeSync, openSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { amendLedger } from '../../src/commands/files/amend-files.ts';
import { rollBackLake } from '../../src/commands/releases/rollback.ts';
import { vacuumLake } from '../../src/commands/releases/vacuum.ts';
import { LEASE } from '../../src/lake/object-keys.ts';
import { compilePipeline } from '../../src/pipeline/compile/compile.ts';
import { begin } from '../../src/run/lifecycle/begin.ts';
import { execute } from '../../src/run/lifecycle/execute.ts';
import { finish } from '../../src/run/lifecycle/finish.ts';
import { step } from '../../src/run/lifecycle/step.ts';
import { RunOptions } from '../../src/run/options.ts';
import { smallLake } from '../support/small-lakes.ts';
import {
  AFTER_SECOND,
  amountsIn,
  expectSound,
  FIRST_DROP,
  SECOND_DROP,
  salesCsv,
  TILL,
} from '../support/till.ts';
import { lakeWithSecondDropWaiting } from '../support/till-lake.ts';

const pipeline = await compilePipeline(TILL);
const ALL_FILES = ['a.csv', 'a.csv', 'b.csv'];
const EVERYTHING = { keep: 1, minAgeHours: 0 };

/** An `around` that does `meddle` once, just before the first storage call that `when` picks. */
function before(when, meddle) {
  const around = async (call, proceed) => {
    if (!around.met && when(call)) {
      around.met = true;
      await meddle();
    }
    return proceed();
  };
  return around;
}

const writing =
  (pattern) =>
  ({ method, args }) =>
    /^(put|copy|delete)/.test(method) &&
    pattern.test(args.slice(0, method === 'copy' ? 2 : 1).join(' '));
const nth = (count, when) => {
  let seen = 0;
  return (call) => when(call) && ++seen === count;
};
const COMMIT = writing(/^_releases\/\d+\.json/);
const RESULT = writing(/^_runs\/results\//);

test.each([
  ['before it is copied', () => writing(/^landing\/a\.csv/)],
  ['while the run builds', () => nth(2, RESULT)],
  ['just before the commit', () => COMMIT],
  [
    'just before landing is cleared',
    () =>
      ({ method, args }) =>
        method === 'deleteIfVersion' && args[0] === 'landing/a.csv',
  ],
])('a file that is overwritten %s is not lost', async (_, when) => {
  const lake = await lakeWithSecondDropWaiting(pipeline);
  const around = before(when(), () => lake.drop({ 'a.csv': salesCsv('1,ana,12') }));
  await lake.run(pipeline, { around });
  expect(around.met).toBe(true);
  expect(await amountsIn(lake)).toEqual([[12, 300], [12, 300], [312]]);
  expect(lake.waiting()).toEqual([]);
});

test('a file that is still being copied in is taken once, whole', async () => {
  const lake = smallLake();
  lake.drop({ 'a.csv': salesCsv() });
  const file = openSync(join(lake.folder, 'landing/a.csv'), 'a');
  const running = lake.run(pipeline, { quietMs: 400 });
  for (const piece of ['1,ana,1', '0\n2,b', 'o,20\n']) {
    await sleep(50);
    writeSync(file, piece);
  }
  closeSync(file);
  await running;
  expect(await amountsIn(lake)).toEqual([[10, 20], [10, 20], [30]]);
  await expectSound(lake, ['a.csv']);
});

test('a file that grows after it was copied is taken again, in place of its first part', async () => {
  const lake = smallLake();
  lake.drop({ 'a.csv': salesCsv('1,ana,10') });
  await lake.run(pipeline, {
    around: before(COMMIT, () => appendFileSync(join(lake.folder, 'landing/a.csv'), '2,bo,20\n')),
  });
  expect(await amountsIn(lake)).toEqual([[10, 20], [10, 20], [30]]);
  await expectSound(lake, ['a.csv', 'a.csv']);
});

test('a zombie of each task, finishing after the release, changes nothing', async () => {
  const lake = await lakeWithSecondDropWaiting(pipeline);
  const workspace = lake.open();
  const { runId } = await begin(workspace, {
    pipeline,
    params: {},
    options: RunOptions.parse({ quietMs: 0 }),
  });
  let wake = () => {};
  const woken = new Promise((resolve) => (wake = resolve));
  const zombies = [];
  for (
    let next = await step(workspace, runId);
    next.kind === 'wave';
    next = await step(workspace, runId)
  ) {
    for (const taskKey of next.taskKeys) {
      // It writes its data files, then stalls on its result while a second attempt does the task.
      await new Promise((stalled) => {
        const stall = () => {
          stalled();
          return woken;
        };
        zombies.push(execute(lake.open(before(RESULT, stall)), taskKey));
      });
      await execute(workspace, taskKey);
    }
  }
  expect((await finish(workspace, runId)).record.status).toBe('published');
  wake();
  await Promise.all(zombies);
  expect(zombies.length).toBeGreaterThan(3);
  expect(await amountsIn(lake)).toEqual(AFTER_SECOND);

  lake.drop({ 'c.csv': salesCsv('4,di,4000') });
  await lake.run(pipeline);
  await vacuumLake(lake.open(), EVERYTHING);
  expect(await amountsIn(lake)).toEqual([[11, 300, 4000], [11, 300, 4000], [4311]]);
  await expectSound(lake, [...ALL_FILES, 'c.csv']);
  expect(await lake.open().store.list('_runs/results/')).toEqual([]);
});

test('a run that has lost its lease, and wakes after another has published, takes no file twice', async () => {
  const lake = await lakeWithSecondDropWaiting(pipeline);
  const takeOver = async () => {
    await lake.open().store.delete([LEASE]);
    lake.drop({ 'c.csv': salesCsv('4,di,4000') });
    expect((await lake.run(pipeline)).status).toBe('published');
  };
  expect((await lake.run(pipeline, { around: before(COMMIT, takeOver) })).status).toBe('unchanged');
  expect(await amountsIn(lake)).toEqual([[11, 300, 4000], [11, 300, 4000], [4311]]);
  await expectSound(lake, [...ALL_FILES, 'c.csv']);
});

test('a run that is taken for dead, and wakes to find its work gone, begins again', async () => {
  const lake = await lakeWithSecondDropWaiting(pipeline);
  const takeOver = async () => {
    await lake.open().store.delete([LEASE]);
    await lake.run(pipeline, { preview: true, full: true });
  };
  const around = before(nth(2, RESULT), takeOver);
  expect((await lake.run(pipeline, { around })).status).toBe('published');
  expect(await amountsIn(lake)).toEqual(AFTER_SECOND);
  await expectSound(lake, ALL_FILES);
});

test('a vacuum that spares nothing, before any write of a run, only makes the run plan again', async () => {
  let count = 1;
  for (; ; count++) {
    const lake = await lakeWithSecondDropWaiting(pipeline);
    const around = before(nth(count, writing(/./)), () => vacuumLake(lake.open(), EVERYTHING));
    const { status, message } = await lake.run(pipeline, { around });
    if (!around.met) break;
    expect(status, `at write ${count}: ${message}`).toBe('published');
    expect(await amountsIn(lake)).toEqual(AFTER_SECOND);
    await expectSound(lake, ALL_FILES);
  }
  expect(count).toBeGreaterThan(25);
});

test.each([
  ['commits', () => COMMIT],
  ['trims the logs', () => writing(/checkpoint\.parquet/)],
  [
    'deletes',
    () =>
      ({ method, args }) =>
        method === 'delete' && /manifests/.test(args[0]),
  ],
])('a run just before vacuum %s keeps its files', async (_, when) => {
  const lake = await lakeWithSecondDropWaiting(pipeline);
  await lake.run(pipeline);
  lake.drop({ 'c.csv': salesCsv('4,di,4000') });
  const around = before(when(), () => lake.run(pipeline));
  await vacuumLake(lake.open(around), EVERYTHING);
  expect(around.met).toBe(true);
  expect(await amountsIn(lake)).toEqual([[11, 300, 4000], [11, 300, 4000], [4311]]);
  await expectSound(lake, [...ALL_FILES, 'c.csv']);
});

test('of a rollback and a vacuum that race, the second respects the first', async () => {
  const [one, other] = [
    await lakeWithSecondDropWaiting(pipeline),
    await lakeWithSecondDropWaiting(pipeline),
  ];
  await one.run(pipeline);
  await vacuumLake(one.open(before(COMMIT, () => rollBackLake(one.open(), 1))), EVERYTHING);
  expect(await amountsIn(one)).toEqual([[10, 20], [10, 20], [30]]);

  await other.run(pipeline);
  const late = rollBackLake(
    other.open(before(COMMIT, () => vacuumLake(other.open(), EVERYTHING))),
    1,
  );
  await expect(late).rejects.toThrow('Vacuum has removed the data of release 1');
  expect(await amountsIn(other)).toEqual(AFTER_SECOND);
});

test('a withdrawal in mid-run is kept, and so are the files of the run', async () => {
  const lake = smallLake();
  lake.drop(FIRST_DROP);
  await lake.run(pipeline);
  lake.drop({ 'b.csv': SECOND_DROP['b.csv'] });
  const withdraw = () => amendLedger(lake.open(), { amendment: 'withdraw', files: ['a.csv'] });
  await lake.run(pipeline, { around: before(COMMIT, withdraw) });
  expect(await amountsIn(lake)).toEqual([[300], [300], [300]]);
});

test('a file that is sent again while its purge is erasing it keeps its new original', async () => {
  const lake = smallLake();
  lake.drop(FIRST_DROP);
  await lake.run(pipeline);
  const sendAgain = () => {
    lake.drop(FIRST_DROP);
    return lake.run(pipeline);
  };
  await amendLedger(lake.open(before(writing(/^archive\//), sendAgain)), {
    amendment: 'purge',
    files: ['a.csv'],
  });
  expect((await lake.run(pipeline, { full: true })).status).toBe('unchanged');
  expect(await amountsIn(lake)).toEqual([[10, 20], [10, 20], [30]]);
});

test('a full disk ends the run with advice, and loses nothing', async () => {
  const lake = await lakeWithSecondDropWaiting(pipeline);
  let results = 0;
  const around = async (call, proceed) => {
    if (RESULT(call)) results++;
    if (results < 2 || !/^(put|copy|move)/.test(call.method)) return proceed();
    throw Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC' });
  };
  expect(await lake.run(pipeline, { around })).toMatchObject({
    status: 'failed',
    message: expect.stringContaining('The disk is full'),
  });
  expect(await lake.open().store.head(LEASE)).toBeUndefined();
  await lake.run(pipeline);
  expect(await amountsIn(lake)).toEqual(AFTER_SECOND);
  await expectSound(lake, ALL_FILES);
});
