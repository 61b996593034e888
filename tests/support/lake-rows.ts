import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { query } from '../../src/commands/query.ts';

/** A query's rows on a project's lake, each as an array. */
export async function rowsOf(project, sql) {
  return (await query({ project, sql })).rows.map(Object.values);
}

/** The bytes of every file under a folder, by path. */
export function filesUnder(folder) {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  return Object.fromEntries(
    files.map(({ parentPath, name }) => [
      join(parentPath, name),
      readFileSync(join(parentPath, name), 'latin1'),
    ]),
  );
}
