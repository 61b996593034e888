import fs, { type BigIntStats } from 'node:fs';
import { codeOf } from '../errors.ts';

export function statsOf(path: string): BigIntStats | undefined {
  return unlessMissing(() => fs.statSync(path, { bigint: true, throwIfNoEntry: false }));
}

/** The change time cannot be set back, as `cp -p` does with the modification time. */
export function versionOf(stats: BigIntStats): string {
  return `${stats.ino}-${stats.size}-${stats.mtimeNs}-${stats.ctimeNs}`;
}

export function unlessMissing<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (!isMissing(error)) throw error;
    return undefined;
  }
}

export function isMissing(error: unknown): boolean {
  return codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR';
}
