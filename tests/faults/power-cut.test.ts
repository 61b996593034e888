import { cpSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { uptime } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LAST_ATTEMPT } from '../../src/lake/object-keys.ts';
import { compilePipeline } from '../../src/pipeline/compile/compile.ts';
import { smallLake } from '../support/small-lakes.ts';
import {
  AFTER_FIRST,
  AFTER_SECOND,
  amountsIn,
  expectSound,
  FIRST_DROP,
  SECOND_DROP,
  TILL,
} from '../support/till.ts';

const pipeline = await compilePipeline(TILL);

const filesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .map((path) => join(folder, path))
    .filter((path) => statSync(path).isFile());
/** An inode's number alone may come again. */
const identityOf = (path) => {
  const { ino, mtimeNs } = statSync(path, { bigint: true, throwIfNoEntry: false }) ?? {};
  return `${ino} ${mtimeNs}`;
};

/** To the next run, a restart shows as a last attempt from an earlier start of the machine. */
function restart(lake) {
  const path = join(lake.folder, LAST_ATTEMPT);
  const attempt = JSON.parse(readFileSync(path, 'utf8'));
  expect(Math.abs(Date.now() - uptime() * 1000 - attempt.bootedAt)).toBeLessThan(3_600_000);
  writeFileSync(path, JSON.stringify({ ...attempt, bootedAt: attempt.bootedAt - 60_000 }));
}

/** Cuts the power at the run's `doomed`th write. Names last, but a file that was not flushed is left empty, or full of zeros. */
async function runUntilCut(lake, doomed) {
  const onDisk = new Set(filesIn(lake.folder).map(identityOf));
  const pending = [];
  let writes = 0;
  const call = async ({ method, args }, proceed) => {
    if (/^(put|moveIn|copy|delete|flush)/.test(method)) writes++;
    if (writes > doomed) throw new Error('The power is off.');
    const result = await proceed();
    const isFlushed = /^(put|moveIn)/.test(method) && result !== 'exists' && !args[2]?.disposable;
    for (const objectKey of method === 'flush' ? args[0] : isFlushed ? [args[0]] : [])
      onDisk.add(identityOf(join(lake.folder, objectKey)));
    return result;
  };
  const around = (...args) => pending[pending.push(call(...args)) - 1];
  await lake
    .run(pipeline, { around })
    .catch((error) => expect(error.message).toContain('The power is off.'));
  await Promise.allSettled(pending);
  const lost = filesIn(lake.folder).filter((path) => !onDisk.has(identityOf(path)));
  for (const path of lost) writeFileSync(path, Buffer.alloc(doomed % 2 ? statSync(path).size : 0));
  restart(lake);
  return { wasCut: writes > doomed, lost };
}

test('after a power cut at any write of a run, readers see a whole release, and the next run ends right', async () => {
  const original = smallLake();
  original.drop(FIRST_DROP);
  await original.run(pipeline);
  let lostDataFiles = 0;
  for (let doomed = 0, wasCut = true; wasCut; doomed++) {
    const lake = smallLake();
    cpSync(original.folder, lake.folder, { recursive: true });
    lake.drop(SECOND_DROP);
    const cut = await runUntilCut(lake, doomed);
    wasCut = cut.wasCut;
    lostDataFiles += cut.lost.filter((path) => path.endsWith('.parquet')).length;

    expect([AFTER_FIRST, AFTER_SECOND], `cut at write ${doomed}`).toContainEqual(
      await amountsIn(lake),
    );
    const { status, message, warnings } = await lake.run(pipeline);
    expect([status, warnings], `cut at write ${doomed}: ${message}`).toEqual([
      expect.stringMatching(/^(published|unchanged)$/),
      [],
    ]);
    expect(await amountsIn(lake)).toEqual(AFTER_SECOND);
    await expectSound(lake, ['a.csv', 'a.csv', 'b.csv']);
  }
  expect(lostDataFiles).toBeGreaterThan(0);
}, 300_000);
