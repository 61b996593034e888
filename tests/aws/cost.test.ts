import { expect, test } from 'vitest';
import { costOf } from '../../src/run/records/cost.ts';
import { crisol, makeProject } from '../support/project.ts';

test('usage is priced at the list prices that the docs state', () => {
  const cost = costOf({
    where: 'aws',
    gbSeconds: 60_000,
    invocations: 1e6,
    transitions: 2000,
    reads: 10_000,
    writes: 1000,
  });
  expect(cost).toEqual({
    lambda: expect.closeTo(1.2, 4),
    stepFunctions: expect.closeTo(0.05, 9),
    s3: expect.closeTo(0.009, 9),
    total: expect.closeTo(1.259, 4),
  });
});

test('a local run counts its storage calls, and shows an estimate when asked', async () => {
  const project = makeProject(
    { sources: { a: { match: '*.csv', columns: { id: { type: 'integer' } } } } },
    { 'lake/landing/1.csv': 'id\n1\n' },
  );
  const { usage, storageCalls, waves } = JSON.parse(
    (await crisol(['run', '--json', '--project', project])).stdout,
  );
  // The file is staged, and then archived.
  expect(storageCalls.copy).toBe(2);
  expect(usage.invocations).toBeGreaterThan(2 * waves.length);
  expect((await crisol(['run', '--cost', '--project', project])).stdout).toMatch(
    /Cost +About \$0\.00\d\d .*had it run on AWS/,
  );
});

test('run --remote on a lake that is not deployed is a wrong call', async () => {
  const result = await crisol(['run', '--remote', '--project', makeProject({ sources: {} })]);
  expect(result).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('is not a deployed lake'),
  });
});
