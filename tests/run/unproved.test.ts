import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { query, run } from '../../src/index.ts';
import { tempFolder } from '../support/project.ts';
import { ROOT } from '../support/tiers.ts';
import { tableIn } from './test-lake.ts';

test('the first run on a lake of format 1 rebuilds every table, and so mends a false incremental', async () => {
  const project = tempFolder();
  cpSync(join(ROOT, 'tests/fixtures/format-1-asserted'), project, { recursive: true });
  const firstDays = async () =>
    (await query({ project, sql: 'SELECT day FROM gold.first_days ORDER BY day' })).rows;
  expect(await firstDays()).toEqual([{ day: '2026-01-01' }, { day: '2026-01-02' }]);
  const record = await run({ project });
  for (const name of ['gold.first_days', 'gold.daily', 'gold.total'])
    expect(tableIn(record, name).reason).toMatch('an earlier version of Crisol built it');
  expect(await firstDays()).toEqual([{ day: '2026-01-01' }]);
});
