import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { crisol, tempFolder, writeFiles } from '../support/project.ts';
import { ROOT } from '../support/tiers.ts';

test("the pipeline reference's example runs, and gives the row that the page says", async () => {
  const page = readFileSync(join(ROOT, 'docs/pipeline.md'), 'utf8');
  const files = [...page.matchAll(/^```\w+ title="(.+)"\n([\s\S]*?)^```/gm)].map(
    ([, path, text]) => [path, text],
  );
  const cwd = writeFiles(tempFolder(), Object.fromEntries(files));
  expect(await crisol(['run'], { cwd })).toMatchObject({ status: 0 });
  const { stdout } = await crisol(['query', 'FROM gold.sales_daily', '--json'], { cwd });
  const [, day, sales] = /has one row: (\S+), ([\d.]+)\.$/m.exec(page);
  expect(JSON.parse(stdout)).toEqual([{ day, sales }]);
});
