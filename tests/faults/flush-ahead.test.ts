import { expect, test, vi } from 'vitest';
import { withCopiesAhead } from '../../src/ingest/copies-ahead.ts';
import { testLake } from '../run/test-lake.ts';

// The disk refuses every flush on another thread, and none on this one.
vi.mock('node:worker_threads', async (original) => {
  const threads = await original();
  const refusal = `process.getBuiltinModule('fs').fsyncSync = () => {
    throw Object.assign(new Error('EIO: i/o error, fsync'), { code: 'EIO', syscall: 'fsync' });
  };`;
  class Worker extends threads.Worker {
    constructor(script, options) {
      super(refusal + script, options);
    }
  }
  return { ...threads, Worker };
});

test.skipIf(process.platform === 'win32')(
  'a copy made ahead that the disk refuses stops the commit, and landing stays as it is',
  async () => {
    const lake = testLake({ sources: { sales: { match: '*.csv', columns: { n: { type: 'integer' } } } } });
    lake.drop(Object.fromEntries(Array.from({ length: 40 }, (_, n) => [`${n}.csv`, `n\n${n}\n`])));
    const record = await withCopiesAhead(lake.workspace.store, 0, () => lake.run());

    expect(record).toMatchObject({ status: 'failed', message: expect.stringContaining('EIO') });
    expect(await lake.workspace.lake.latestRelease()).toBeUndefined();
    expect([lake.list('landing').length, lake.list('archive')]).toEqual([40, []]);
  },
);
