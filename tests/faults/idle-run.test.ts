import { expect, test } from 'vitest';
import { readLedger } from '../../src/lake/ledger/ledger.ts';
import { LATEST_HINT, releaseKey } from '../../src/lake/object-keys.ts';
import { nextRelease } from '../../src/lake/releases/commit.ts';
import { compilePipeline } from '../../src/pipeline/compile/compile.ts';
import { smallLake } from '../support/small-lakes.ts';
import { salesCsv, TILL } from '../support/till.ts';

test('with 10,000 files and 1,000 releases, a run with nothing to do makes a few dozen storage calls', async () => {
  const pipeline = await compilePipeline(TILL);
  const small = smallLake();
  const { lake } = small.open();
  const around = ({ method }, proceed) => (method === 'flush' ? undefined : proceed());
  // All but one are copies, which join the ledger without being read, and so keep this test quick.
  small.drop(
    Object.fromEntries(
      Array.from({ length: 10_000 }, (_, at) => [`${at}.csv`, salesCsv('1,ana,10')]),
    ),
  );
  await small.run(pipeline, { around });
  let release = await small.latest();
  while (release.number < 1000) {
    release = nextRelease(release, release);
    await lake.putJson(releaseKey(release.number), release);
  }
  await lake.putJson(LATEST_HINT, { release: release.number });
  expect(await readLedger(lake, release.ledger)).toHaveLength(10_000);

  const calls = [];
  const record = await small.run(pipeline, {
    around({ method, args }, proceed) {
      calls.push(`${method} ${args[0]}`);
      return proceed();
    },
  });
  expect(record).toMatchObject({ status: 'unchanged', base: 1000 });
  expect(calls.length, calls.join('\n')).toBeLessThanOrEqual(36);
  // On S3 a listing is one call for each thousand objects.
  expect(new Set(calls.filter((call) => call.startsWith('list')))).toEqual(
    new Set(['list landing/']),
  );
});
