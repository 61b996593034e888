import type { BigIntStats } from 'node:fs';

/** The change time cannot be set back, as `cp -p` does with the modification time. */
export function versionOf(stats: BigIntStats): string {
  return `${stats.ino}-${stats.size}-${stats.mtimeNs}-${stats.ctimeNs}`;
}
