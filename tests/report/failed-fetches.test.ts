import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { testLake } from '../run/test-lake.ts';
import { reply, serve } from '../support/loopback.ts';

test('a failed fetch is announced until one succeeds, whatever runs come between', async () => {
  let status = 200;
  const api = await serve((_, response) => reply(response, status, [{ id: 1 }]));
  onTestFinished(() => api.close());
  const http = { url: `${api.url}/people`, retries: 0 };
  const lake = testLake({
    sources: { people: { mode: 'snapshot', columns: { id: { type: 'integer' } }, http } },
  });
  const isAnnounced = async (options) => {
    await lake.run({}, options);
    return readFileSync(join(lake.folder, 'reports/index.html'), 'utf8').includes(
      '1 source could not be fetched',
    );
  };
  expect(await isAnnounced()).toBe(false);
  status = 500;
  expect(await isAnnounced()).toBe(true);
  expect(await isAnnounced({ offline: true })).toBe(true);
  status = 200;
  expect(await isAnnounced()).toBe(false);
});
