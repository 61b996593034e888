import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { LEASE } from '../../src/lake/object-keys.ts';
import { compilePipeline } from '../../src/pipeline/compile/compile.ts';
import { openStore } from '../../src/storage/open-store.ts';
import { CLI, crisol, tempFolder } from '../support/project.ts';
import { noS3, useS3 } from '../support/s3.ts';
import { smallLake } from '../support/small-lakes.ts';
import { tier } from '../support/tiers.ts';
import {
  AFTER_FIRST,
  AFTER_SECOND,
  amountsIn,
  expectSound,
  FIRST_DROP,
  SECOND_DROP,
  salesCsv,
  TILL,
  tillProject,
} from '../support/till.ts';

const pipeline = await compilePipeline(TILL);
const { project } = tillProject();

/** Starts a run of the second drop, and sends it `signal` as soon as `isTime` holds. */
async function signalRun(signal, isTime, inProject = project) {
  const lake = smallLake();
  lake.drop(FIRST_DROP);
  await lake.run(pipeline);
  lake.drop(SECOND_DROP);
  const child = spawn(
    process.execPath,
    [CLI, 'run', '--project', inProject, '--lake', lake.folder],
    {
      stdio: 'ignore',
    },
  );
  const exited = once(child, 'exit');
  while (child.exitCode === null && !isTime(lake.folder)) await sleep(1);
  child.kill(signal);
  const [status, endedBy] = await exited;
  return { lake, status, endedBy };
}

const has = (path) => (folder) => existsSync(join(folder, path));
const results = (count) => (folder) => {
  const path = join(folder, '_runs/results');
  return (
    existsSync(path) &&
    readdirSync(path, { recursive: true }).filter((name) => name.endsWith('.json')).length >= count
  );
};

test.each([
  ['with the lease', has(LEASE), 0],
  ['after one task', results(1), 1],
  ['after three tasks', results(3), 3],
  ['at its commit', has('_releases/2.json'), 0],
  ['among the Delta commits', has('silver/sales/_delta_log/00000000000000000001.json'), 0],
])(
  'a run that is killed %s leaves a whole release, and the next starts at once',
  async (_, isTime, finished) => {
    const { lake, endedBy } = await signalRun('SIGKILL', isTime);
    expect(endedBy).toBe('SIGKILL');
    const amounts = await amountsIn(lake);
    expect([AFTER_FIRST, AFTER_SECOND]).toContainEqual(amounts);

    const next = await crisol(['run', '--json', '--project', project, '--lake', lake.folder]);
    expect(next).toMatchObject({ status: 0, stderr: '' });
    const { status, waves } = JSON.parse(next.stdout);
    if (status === 'published')
      expect(waves.reduce((sum, { reused }) => sum + reused, 0)).toBeGreaterThanOrEqual(finished);
    expect(await amountsIn(lake)).toEqual(AFTER_SECOND);
    await expectSound(lake, ['a.csv', 'a.csv', 'b.csv']);
  },
);

test.skipIf(process.platform === 'win32')(
  'Ctrl-C stops a long statement, records the run and frees the lease',
  async () => {
    const endless = tillProject({
      'gold/total.sql':
        'SELECT count(*) AS sales FROM silver.sales, range(1000000000000) r(i) WHERE hash(i + id) = 1',
    });
    let since = 0;
    const isBusy = (folder) => {
      if (!since && results(3)(folder)) since = Date.now();
      return since && Date.now() - since > 700;
    };
    const { lake, status } = await signalRun('SIGINT', isBusy, endless.project);
    expect(status).toBe(1);
    expect(has(LEASE)(lake.folder)).toBe(false);
    const history = await crisol(['history', '--json', '--lake', lake.folder]);
    expect(JSON.parse(history.stdout).runs[0].status).toBe('interrupted');
    expect(await amountsIn(lake)).toEqual(AFTER_FIRST);
    await lake.run(pipeline);
    expect(await amountsIn(lake)).toEqual(AFTER_SECOND);
  },
);

/** Eight processes each bring a file. The lease is taken away eight times, so that the commit alone decides. */
async function raceEight(lake, node) {
  const store = await openStore(lake);
  const command = (...args) =>
    crisol([...args, '--json', '--project', project, '--lake', lake], { node });
  const numbers = [0, 1, 2, 3, 4, 5, 6, 7];
  const racers = Promise.all(
    numbers.map(async (number) => {
      await sleep(number * 150);
      await store.put(`landing/${number}.csv`, salesCsv(`${number},ana,${10 ** number}`));
      return command('run');
    }),
  );
  for (let thefts = 0; thefts < 8 && !(await Promise.race([racers, sleep(50)])); ) {
    if (!(await store.head(LEASE))) continue;
    await store.delete([LEASE]);
    thefts++;
  }
  expect((await racers).filter(({ status }) => status !== 0)).toEqual([]);
  expect(JSON.parse((await command('query', 'FROM gold.total')).stdout)).toEqual([
    { sales: '8', amount: '11111111' },
  ]);
  const files = JSON.parse((await command('files')).stdout);
  expect(files.map(({ path }) => path).sort()).toEqual(numbers.map((number) => `${number}.csv`));
  expect(await store.list('landing/')).toEqual([]);
  expect(JSON.parse((await command('verify')).stdout)).toMatchObject({ ok: true });
  return command;
}

test('eight processes racing on a folder take each file once', () => raceEight(tempFolder()));

tier('on S3', noS3, () => {
  const s3 = useS3();

  test('eight racing processes take each file once, and the ways back work', {
    timeout: 600_000,
  }, async () => {
    const command = await raceEight(await s3.newLake(), s3.node);
    const result = async (...args) => {
      const reply = await command(...args);
      expect(reply).toMatchObject({ status: 0 });
      return JSON.parse(reply.stdout);
    };
    const { release } = await result('files', 'withdraw', '7.csv');
    expect((await result('diff')).tables).toContainEqual(
      expect.objectContaining({ table: 'silver.sales', removed: 1 }),
    );
    await result('rollback', String(release));
    await result('resume');
    await result('files', 'purge', '0.csv');
    expect(
      (await result('vacuum', '--keep', '1', '--min-age', '0')).deleted.objects,
    ).toBeGreaterThan(10);
    expect(await result('query', 'FROM gold.total')).toEqual([{ sales: '6', amount: '1111110' }]);
    await result('verify');
  });
});
