import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { LANDING } from '../../lake/object-keys.ts';
import { mayBeCutShort } from '../../storage/folder/cut-short.ts';
import { openForWriting } from '../../storage/folder/open-for-writing.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
import { markTableFolders } from './table-folders.ts';

/** One version of a file in landing. */
export const LandingFile = z.object({
  path: z.string(),
  bytes: z.int(),
  version: z.string(),
  /** Why it is rejected, whatever source its name matches. */
  problem: z.string().optional(),
  /** It cannot be moved to rejected/, so every run names it until it is mended. */
  isUnreadable: z.boolean().optional(),
});
export type LandingFile = z.infer<typeof LandingFile>;

/** For a task that works on these. */
export function labelOf(drops: readonly LandingFile[]): string {
  return drops.length === 1 ? `${LANDING}${drops[0]?.path}` : `${drops.length} files in landing`;
}

const HIDDEN = /(^|\/)(\.|~\$|__MACOSX\/)/;
const LITTER =
  /(^|\/)(thumbs\.db|desktop\.ini|_SUCCESS|lost\+found|System Volume Information|\$RECYCLE\.BIN|)$|_\$folder\$$|:Zone\.Identifier$/i;
const UNFINISHED =
  /(\.(crdownload|part|partial|filepart|download|tmp|temp|uploading|swp)|\._COPYING_|~)$/i;

/** Dot files, lock files, folder markers and unfinished uploads are neither loaded nor rejected. */
export function isIgnored(path: string): boolean {
  return HIDDEN.test(path) || LITTER.test(path) || UNFINISHED.test(path);
}

type Listed = LandingFile & { modifiedAt: number };

/** What is waiting, in the order in which it would arrive. */
export async function listLanding(store: ObjectStore): Promise<Listed[]> {
  return (await store.list(LANDING))
    .map(({ objectKey, size, version, modifiedAt, problem }) => ({
      path: objectKey.slice(LANDING.length),
      bytes: size,
      version,
      modifiedAt,
      ...(problem && { problem, isUnreadable: true }),
    }))
    .filter(({ path }) => !isIgnored(path));
}

/**
 * For how many quiet periods a file must stand still once it has looked cut short. A finished file
 * that lacks its last line break looks the same, so a run waits just long enough to take that.
 */
const PATIENCE = 15;

/** Landing, once it stands still. An object appears in a bucket whole, but in a folder it grows. */
export async function listFinished(
  store: ObjectStore,
  quietMs: number,
): Promise<{ finished: LandingFile[]; growing: string[] }> {
  let drops = await listLanding(store);
  const growing = new Set<string>();
  const isFolder = !store.root.includes('://');
  const stillSince = new Map<string, number>();
  const slow = new Set<string>();
  for (let waits = 0; isFolder && quietMs > 0 && drops.length; waits++) {
    const open = openForWriting(store.locate(LANDING));
    const now = Date.now();
    let wait = 0;
    growing.clear();
    for (const { path, version, modifiedAt } of drops.filter(({ isUnreadable }) => !isUnreadable)) {
      // A share's clock may differ from ours, so its times count only at the first look.
      const since = stillSince.get(version) ?? (waits ? now : Math.min(modifiedAt, now));
      stillSince.set(version, since);
      const isYoung = now - since < PATIENCE * quietMs;
      if (isYoung && !open.has(path) && mayBeCutShort(store.locate(LANDING + path))) slow.add(path);
      const left = open.has(path)
        ? quietMs
        : since + (slow.has(path) ? PATIENCE : 1) * quietMs - now;
      if (left > 0) growing.add(path);
      wait = Math.max(wait, left);
    }
    if (!growing.size || waits > PATIENCE) break;
    // A timer may fire a millisecond early by this clock.
    await sleep(Math.min(wait, quietMs) + 1);
    drops = await listLanding(store);
  }
  const finished = (await markTableFolders(store, drops))
    .filter(({ path }) => !growing.has(path))
    .map(({ modifiedAt, ...drop }) => drop);
  return { finished, growing: drops.map(({ path }) => path).filter((path) => growing.has(path)) };
}
