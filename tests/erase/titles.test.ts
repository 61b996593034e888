import { expect, test } from 'vitest';
import { csv, lakeOf, OTHER, pipelineOf, WHO } from './erasing.ts';

test('a value that is only in a title is erased, and every row stays', async () => {
  const lake = lakeOf(await pipelineOf());
  await lake.load({ 'orders.csv': `Exported by ${WHO}\n\n${csv(`1,${OTHER},1`)}` });
  const before = await lake.tables();
  expect(await lake.erase()).toMatchObject({ files: [{ records: 0, headers: 1 }], remains: [] });
  expect([await lake.tables(), await lake.holders()]).toEqual([before, []]);
});
