import { lstatSync, readdirSync, readlinkSync, realpathSync } from 'node:fs';

/**
 * The files under a folder that some process has open for writing, as paths relative to it. A copy
 * can stall for longer than anyone would wait, and then only this tells it from a finished one.
 * Only Linux shows it.
 */
export function openForWriting(folder: string): Set<string> {
  const open = new Set<string>();
  if (process.platform !== 'linux') return open;
  const prefix = `${realpathSync(folder)}/`;
  for (const pid of orNothing(() => readdirSync('/proc')) ?? []) {
    for (const descriptor of (/^\d+$/.test(pid) &&
      orNothing(() => readdirSync(`/proc/${pid}/fd`))) ||
      []) {
      const link = `/proc/${pid}/fd/${descriptor}`;
      const path = orNothing(() => readlinkSync(link));
      if (path?.startsWith(prefix) && (orNothing(() => lstatSync(link).mode) ?? 0) & 0o200)
        open.add(path.slice(prefix.length));
    }
  }
  return open;
}

/** Processes end, and those of other users are closed to us. */
function orNothing<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}
