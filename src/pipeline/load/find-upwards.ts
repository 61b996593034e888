import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** The path of `name` in this folder, or else in the nearest one above that has it. */
export function findUpwards(folder: string, name: string): string | undefined {
  if (existsSync(join(folder, name))) return join(folder, name);
  return dirname(folder) === folder ? undefined : findUpwards(dirname(folder), name);
}
