import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { query, run } from '../../src/index.ts';
import { tempFolder } from '../support/project.ts';
import { ROOT } from '../support/tiers.ts';
import { actions } from './test-lake.ts';

test('in a lake of format 1, only the table that a false incremental built is rebuilt', async () => {
  const project = tempFolder();
  cpSync(join(ROOT, 'tests/fixtures/format-1-asserted'), project, { recursive: true });
  const firstDays = async () =>
    (await query({ project, sql: 'SELECT day FROM gold.first_days ORDER BY day' })).rows;
  expect(await firstDays()).toEqual([{ day: '2026-01-01' }, { day: '2026-01-02' }]);
  expect(actions(await run({ project }))).toMatchObject({
    'gold.first_days': 'built',
    'gold.daily': 'skipped',
    'gold.total': 'skipped',
  });
  expect(await firstDays()).toEqual([{ day: '2026-01-01' }]);
});
