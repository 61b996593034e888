import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { LANDING } from '../lake/object-keys.ts';
import type { ObjectStore } from '../storage/object-store.ts';
import { openForWriting } from '../storage/open-for-writing.ts';

/** One version of a file in landing. */
export const Drop = z.object({ path: z.string(), bytes: z.int(), version: z.string() });
export type Drop = z.infer<typeof Drop>;

/** For a task that works on these. */
export function labelOf(drops: readonly Drop[]): string {
  return drops.length === 1 ? `${LANDING}${drops[0]?.path}` : `${drops.length} files in landing`;
}

const HIDDEN = /(^|\/)(\.|~\$|__MACOSX\/)/;
const LITTER = /(^|\/)(thumbs\.db|desktop\.ini|_SUCCESS|)$|_\$folder\$$|:Zone\.Identifier$/i;
const UNFINISHED = /(\.(crdownload|part|partial|filepart|download|tmp|temp|uploading|swp)|\._COPYING_|~)$/i;

/** Dot files, lock files, folder markers and unfinished uploads are neither loaded nor rejected. */
export function isIgnored(path: string): boolean {
  return HIDDEN.test(path) || LITTER.test(path) || UNFINISHED.test(path);
}

/** What is waiting, in the order in which it would arrive. */
export async function listLanding(store: ObjectStore): Promise<(Drop & { modifiedAt: number })[]> {
  return (await store.list(LANDING))
    .map(({ objectKey, size, version, modifiedAt }) => ({
      path: objectKey.slice(LANDING.length),
      bytes: size,
      version,
      modifiedAt,
    }))
    .filter(({ path }) => !isIgnored(path));
}

/** How many quiet periods a run waits for a file that is still being written. */
const PATIENCE = 8;

/** Landing, once it stands still. An object appears in a bucket whole, but in a folder it grows. */
export async function listFinished(
  store: ObjectStore,
  quietMs: number,
): Promise<{ finished: Drop[]; growing: string[] }> {
  let drops = await listLanding(store);
  let growing = new Set<string>();
  const isFolder = !store.root.includes('://');
  for (let waits = 0; isFolder && quietMs > 0 && drops.length; waits++) {
    const youngest = drops.reduce((latest, { modifiedAt }) => Math.max(latest, modifiedAt), 0);
    // A share whose clock runs ahead must not make a finished file wait for ever, so versions decide and not times.
    const wait = growing.size ? quietMs : Math.min(quietMs, youngest + quietMs - Date.now());
    const before = new Map(drops.map(({ path, version }) => [path, version]));
    if (wait > 0) drops = await sleep(wait).then(() => listLanding(store));
    const open = openForWriting(store.locate(LANDING));
    growing = new Set(
      drops.filter(({ path, version }) => before.get(path) !== version || open.has(path)).map(({ path }) => path),
    );
    if (!growing.size || waits === PATIENCE) break;
  }
  const finished = drops
    .filter(({ path }) => !growing.has(path))
    .map(({ path, bytes, version }) => ({ path, bytes, version }));
  return { finished, growing: [...growing] };
}
