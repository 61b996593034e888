import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { init, run } from '../../src/index.ts';
import { rowsOf } from '../support/lake-rows.ts';
import { tempFolder, writeFiles } from '../support/project.ts';

/** `init --from` a folder, or files to put in one, and then a run that must publish with nothing rejected. */
export async function started(samples) {
  const project = join(tempFolder(), '2024 Shop');
  const made = await init({
    project,
    from: [typeof samples === 'string' ? samples : writeFiles(tempFolder(), samples)],
  });
  const record = await run({ project, quietMs: 0 });
  expect(record).toMatchObject({ status: 'published', warnings: [] });
  expect(record.files.filter(({ outcome }) => outcome === 'rejected')).toEqual([]);
  const sources = Object.fromEntries(made.sources.map((source) => [source.name, source]));
  return {
    ...made,
    sources,
    text: readFileSync(join(project, 'pipeline.ts'), 'utf8'),
    rows: (sql) => rowsOf(project, sql),
  };
}
