import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { summarizeEvents } from '../../functions/trigger/events.ts';
import { isOverdue } from '../../functions/trigger/hourly.ts';
import { run } from '../../src/commands/run.ts';
import { openStore } from '../../src/storage/open-store.ts';
import { makeProject } from '../support/project.ts';

const summary = (event) =>
  summarizeEvents({ Records: [{ body: JSON.stringify(event) }] }, 's3://bucket/.my/lake');

test.each([
  ['sales/march.csv', true],
  ['ventas+a%C3%B1o.xlsx', true],
  ['100%.csv', true],
  ['fx/2025.fetched.json', false],
  ['sales/%7E%24march.xlsx', false],
  ['sales/march.csv.part', false],
  ['sales/', false],
])('whether an event for %s calls for a run is %s', (path, dropped) => {
  expect(
    summary({ source: 'aws.s3', detail: { object: { key: `.my/lake/landing/${path}` } } }).dropped,
  ).toBe(dropped);
});

test.each([
  [{ status: 'ABORTED', error: null, input: '{}' }, [1]],
  [{ status: 'TIMED_OUT', input: null }, [1]],
  [{ status: 'FAILED', error: 'States.Runtime', input: '"text"' }, [1]],
  [{ status: 'FAILED', error: 'RunBroken', input: '{"recovery":1}' }, [2]],
  [{ status: 'FAILED', error: 'RunBroken', input: '{"recovery":2}' }, []],
  [{ status: 'FAILED', error: 'RunBlocked', input: '{}' }, []],
])('the end %j calls for the recoveries %j', (detail, recoveries) => {
  const { broken } = summary({ source: 'aws.states', detail: { executionArn: 'arn', ...detail } });
  expect(broken.map(({ recovery }) => recovery)).toEqual(recoveries);
});

test('the hourly look finds a file or a lease that no event told of, and lets a blocked file be', async () => {
  const project = makeProject({
    sources: { a: { match: '*.csv', columns: { id: { type: 'integer' } } } },
    tables: { 'bronze.a': { checks: { none: 'FROM bronze.a' } } },
  });
  const store = await openStore(`${project}/lake`);
  expect(await isOverdue(store)).toBe(false);
  await store.put('landing/1.csv', 'id\n1\n');
  expect(await isOverdue(store)).toBe(true);

  await sleep(20);
  expect((await run({ project, quietMs: 0 })).status).toBe('blocked');
  expect(await isOverdue(store)).toBe(false);
  await store.put('landing/fx/2025.fetched.json', '{}');
  expect(await isOverdue(store)).toBe(false);
  await store.put('_runs/lease.json', '{}');
  expect(await isOverdue(store)).toBe(true);
  await store.delete(['_runs/lease.json']);
  await store.put('landing/2.csv', 'id\n2\n');
  expect(await isOverdue(store)).toBe(true);
  await sleep(20);
  await run({ project, quietMs: 0, preview: true });
  expect(await isOverdue(store)).toBe(true);
});
