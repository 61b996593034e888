import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { eraseFromLake } from '../../src/commands/erase/erase.ts';
import { amendLedger } from '../../src/commands/files/amend-files.ts';
import { resumeLake } from '../../src/commands/releases/resume.ts';
import { rollBackLake } from '../../src/commands/releases/rollback.ts';
import { vacuumLake } from '../../src/commands/releases/vacuum.ts';
import { verifyLake } from '../../src/commands/releases/verify.ts';
import { status } from '../../src/commands/status.ts';
import { compilePipeline } from '../../src/pipeline/compile/compile.ts';
import { smallLake } from '../support/small-lakes.ts';
import { amountsIn, salesCsv, TILL } from '../support/till.ts';

const pipeline = await compilePipeline(TILL);
const whole = smallLake();
for (const id of [1, 2, 3]) {
  whole.drop({ [`${id}.csv`]: salesCsv(`${id},ana,${id}`) });
  await whole.run(pipeline);
}

function lakeWithout(...names) {
  const lake = smallLake();
  cpSync(whole.folder, lake.folder, { recursive: true });
  for (const name of names) rmSync(join(lake.folder, '_releases', name), { recursive: true });
  return lake;
}

const run = async (lake) => {
  const { status, message } = await lake.run(pipeline);
  if (status === 'failed') throw new Error(message);
};

test.each([
  [['3.json'], [3]],
  [['2.json'], [2]],
  [['1.json'], [1]],
  [
    ['2.json', '3.json'],
    [2, 3],
  ],
  [['2.json', 'latest.json'], [2]],
  [['1.json', 'latest.json'], [1]],
  [['3.json', 'latest.json', '../_runs'], [3]],
  [['3.json', 'latest.json', '../bronze', '../silver', '../gold'], [3]],
  [
    ['../_runs', '.'],
    [1, 2, 3],
  ],
])('without %j, status and every writer stop and name the releases', async (names, missing) => {
  const lake = lakeWithout(...names);
  lake.drop({ '4.csv': salesCsv('4,ana,4') });
  const named = `has lost ${missing.map((number) => `release ${number} (_releases/${number}.json)`).join(', ')}. `;
  const releases = () => lake.open().store.list('_releases/', { shallow: true });
  const before = await releases();
  for (const write of [
    () => run(lake),
    () => amendLedger(lake.open(), { amendment: 'withdraw', files: ['1.csv'] }),
    () => rollBackLake(lake.open(), 1),
    () => eraseFromLake(lake.open(), { column: 'id', value: '1', quietMs: 0 }),
    () => resumeLake(lake.open()),
    () => vacuumLake(lake.open(), { keep: 1, minAgeHours: 0 }),
    () => verifyLake(lake.open(), { repair: true }),
  ]) {
    await expect(write()).rejects.toThrow(named);
  }
  // The loss of the newest release leaves no state to show.
  const said = await status({ lake: lake.folder }).catch(({ message }) => ({
    lostReleases: message,
  }));
  expect(said.lostReleases).toContain(named);
  expect([await releases(), lake.waiting()]).toEqual([before, ['4.csv']]);

  cpSync(whole.folder, lake.folder, { recursive: true, filter: (path) => !path.includes('_runs') });
  await run(lake);
  expect((await amountsIn(lake)).at(-1)).toEqual([10]);
});

test('a reader takes the newest release past a gap, and never an earlier one for it', async () => {
  expect((await lakeWithout('2.json', 'latest.json').latest()).number).toBe(3);
  await expect(lakeWithout('3.json').latest()).rejects.toThrow('has lost release 3');
});

test('the loss of latest.json alone stops nothing', async () => {
  const lake = lakeWithout('latest.json');
  expect(await lake.run(pipeline)).toMatchObject({ status: 'unchanged', base: 3 });
});
