import fs from 'node:fs';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import pLimit from 'p-limit';

// Windows flushes only a file that is open for writing, and no folder.
const IS_WINDOWS = process.platform === 'win32';
const fsync = promisify(fs.fsync);

/** Gets the files, and their names in their folders, onto the disk. */
export async function flushFiles(paths: readonly string[]): Promise<void> {
  // One of Node's four pool threads is left free, since DuckDB's statements wait for the same ones.
  await pLimit(3).map(IS_WINDOWS ? paths : [...paths, ...new Set(paths.map(dirname))], flushFile);
}

export async function flushFile(path: string): Promise<void> {
  const file = fs.openSync(path, IS_WINDOWS ? 'r+' : 'r');
  await fsync(file).finally(() => fs.closeSync(file));
}
