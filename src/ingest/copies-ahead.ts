import { randomUUID } from 'node:crypto';
import { isAbsolute } from 'node:path';
import { codeOf } from '../errors.ts';
import { LANDING } from '../lake/object-keys.ts';
import { batches } from '../lake/planning.ts';
import { UNFINISHED } from '../storage/folder-store.ts';
import { DISPOSABLE, type ObjectStore } from '../storage/object-store.ts';
import { hashOnThread } from './hash-thread.ts';
import { type Drop, listLanding } from './landing.ts';

/** Fewer would not repay starting a thread. */
const LEAST_FILES = 32;
/** About what is copied while a pipeline compiles. The run may turn out to need none of it. */
const [MOST_FILES, MOST_BYTES, MOST_FILE_BYTES] = [1000, 64 << 20, 4 << 20];

interface Copy {
  version: string;
  objectKey: string;
  hash?: string;
}

/** By path in landing. */
const begun = new WeakMap<ObjectStore, Promise<Map<string, Copy>>>();

/**
 * Runs `work` while another thread copies and hashes the small files in a local landing, on the core that compiling
 * leaves idle. It decides nothing: a pin takes such a copy if it is of the listed version, and the others are removed.
 */
export async function withCopiesAhead<T>(store: ObjectStore, quietMs: number, work: () => Promise<T>): Promise<T> {
  if (!isAbsolute(store.root)) return work();
  const copying = copyAhead(store, quietMs);
  begun.set(store, copying);
  try {
    return await work();
  } finally {
    begun.delete(store);
    const unused = [...(await copying).values()].map(({ objectKey }) => objectKey);
    // What cannot be removed now is vacuum's.
    if (unused.length) await store.delete(unused).catch(() => {});
  }
}

/** Moves the copy that was made ahead of this version, if there is one, to `objectKey`, and gives its hash. */
export async function takeCopy(store: ObjectStore, drop: Drop, objectKey: string): Promise<string | undefined> {
  const copies = await begun.get(store);
  const copy = copies?.get(drop.path);
  if (!copy?.hash || copy.version !== drop.version) return undefined;
  if ((await store.head(LANDING + drop.path))?.version !== drop.version) return undefined;
  try {
    await store.moveIn(objectKey, store.locate(copy.objectKey), DISPOSABLE);
  } catch (error) {
    // Vacuum may have come by while the run waited for its turn.
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
  copies?.delete(drop.path);
  store.flushSoon([objectKey]);
  return copy.hash;
}

/** It never fails: a fault that lasts shows when the files are listed and pinned in the usual way. */
async function copyAhead(store: ObjectStore, quietMs: number): Promise<Map<string, Copy>> {
  const copies = new Map<string, Copy>();
  try {
    const drops = await settledSmallDrops(store, quietMs);
    if (drops.length < LEAST_FILES) return copies;
    await store.prepareFolder(`${UNFINISHED}/`);
    for (const { path, version } of drops) copies.set(path, { version, objectKey: `${UNFINISHED}/${randomUUID()}` });
    const hashes = await hashOnThread(
      [...copies].map(([path, { objectKey }]) => ({
        from: store.locate(LANDING + path),
        path: store.locate(objectKey),
      })),
    );
    for (const [index, copy] of [...copies.values()].entries()) copy.hash = hashes[index];
  } catch {}
  return copies;
}

/** File times are coarse, so a file that has only just been written could change again and keep its version. */
async function settledSmallDrops(store: ObjectStore, quietMs: number): Promise<Drop[]> {
  const settled = Date.now() - quietMs;
  const small = (await listLanding(store)).filter(
    ({ bytes, modifiedAt }) => bytes <= MOST_FILE_BYTES && modifiedAt <= settled,
  );
  return batches(small, ({ bytes }) => Math.max(bytes, MOST_BYTES / MOST_FILES), MOST_BYTES)[0] ?? [];
}
