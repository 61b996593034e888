import { expect, test } from 'vitest';
import { begin } from '../../src/run/lifecycle/begin.ts';
import { execute, giveUp } from '../../src/run/lifecycle/execute.ts';
import { finish } from '../../src/run/lifecycle/finish.ts';
import { step } from '../../src/run/lifecycle/step.ts';
import { csv, ORDERS, testLake } from './test-lake.ts';

const SQL = {
  'silver/rows.sql': 'SELECT id, total * 2 AS twice FROM bronze.orders',
  'silver/middles.sql': `SELECT shop, median(id) AS middle, max(_ingested_at) AS seen
    FROM bronze.orders GROUP BY shop`,
};

/** Builds each table in four parts. Gives how many of its tasks were told of each bronze file. */
async function buildInParts(dies = () => false) {
  const lake = testLake({ sources: { orders: ORDERS } }, SQL);
  for (const file of [0, 1, 2, 3]) {
    const rows = [0, 1, 2, 3, 4].map((at) => `${5 * file + at},${['', ...'bcde'][at]},1`);
    await lake.run({ [`orders${file}.csv`]: csv(...rows) }, { layer: 'bronze' });
  }
  const { workspace } = lake;
  const { runId } = await begin(
    workspace,
    await lake.request({ sizes: { splitRows: 5, fileRows: 2 } }),
  );
  const tasks = [];
  for (let wave = await step(workspace, runId); wave.kind === 'wave'; ) {
    for (const taskKey of wave.taskKeys) {
      const task = JSON.parse(await workspace.store.get(taskKey));
      tasks.push(task);
      await (dies(task) ? giveUp(workspace, taskKey, 'timed out') : execute(workspace, taskKey));
    }
    wave = await step(workspace, runId);
  }
  expect((await finish(workspace, runId)).record.status).toBe('published');
  for (const [path, text] of Object.entries(SQL))
    expect(await lake.rows(`FROM ${path.slice(0, -4).replace('/', '.')}`)).toEqual(
      await lake.rows(text),
    );
  const files = await lake.dataFiles('bronze.orders');
  const reads = (table) =>
    files.map(
      (file) =>
        tasks.filter(
          ({ label, spec }) =>
            label === table && spec.scope?.tables['bronze.orders'].files.includes(file),
        ).length,
    );
  return { lake, reads };
}

test('a build in parts reads each input file once, and leaves no working file', async () => {
  const { lake, reads } = await buildInParts();
  expect([reads('silver.rows'), reads('silver.middles')]).toEqual([
    [1, 1, 1, 1],
    [1, 1, 1, 1],
  ]);
  expect(lake.list('_runs/changes')).toEqual([]);
});

test('parts are right though some tasks die, so that dealt files are mixed with others', async () => {
  const seen = { deal: 0, build: 0 };
  const { reads } = await buildInParts(({ kind }) => ++seen[kind] === 2);
  expect(Math.max(...reads('silver.middles'), ...reads('silver.rows'))).toBeGreaterThan(4);
});
