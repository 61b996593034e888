import { randomUUID } from 'node:crypto';
import { isAbsolute } from 'node:path';
import { codeOf } from '../errors.ts';
import { LANDING } from '../lake/object-keys.ts';
import { batches } from '../lake/planning.ts';
import { UNFINISHED } from '../storage/folder-store.ts';
import { DISPOSABLE, type ObjectStore } from '../storage/object-store.ts';
import { HashThread } from './hash-thread.ts';
import { type Drop, listLanding } from './landing.ts';

/** Fewer would not repay starting a thread. */
const LEAST_FILES = 32;
/** About what is copied while a pipeline compiles. The run may turn out to need none of it. Each copy is kept open. */
const [MOST_FILES, MOST_BYTES, MOST_FILE_BYTES] = [500, 64 << 20, 4 << 20];

interface Copies {
  /** By path in landing. `index` is the file's place among the thread's. */
  untaken: Map<string, { version: string; objectKey: string; index: number }>;
  thread: HashThread;
  /** None, if the thread failed. */
  hashes: Promise<string[]>;
}

const begun = new WeakMap<ObjectStore, Copies>();

/**
 * Runs `work` while another thread copies, hashes and flushes the small files in a local landing, on the core that compiling
 * leaves idle. It decides nothing: a pin takes such a copy if it is of the listed version, and the others are removed.
 */
export async function withCopiesAhead<T>(store: ObjectStore, quietMs: number, work: () => Promise<T>): Promise<T> {
  // A fault that lasts shows when the files are listed and pinned in the usual way.
  const copies = isAbsolute(store.root) ? await copyAhead(store, quietMs).catch(() => undefined) : undefined;
  if (!copies) return work();
  begun.set(store, copies);
  try {
    return await work();
  } finally {
    begun.delete(store);
    await copies.thread.stop().catch(() => {});
    const unused = [...copies.untaken.values()].map(({ objectKey }) => objectKey);
    // What cannot be removed now is vacuum's.
    if (unused.length) await store.delete(unused).catch(() => {});
  }
}

/** Due before a pinned file is archived. It throws if the disk refused a copy, which no later flush would show. */
export async function endFlushingAhead(store: ObjectStore): Promise<void> {
  await begun.get(store)?.thread.stop();
}

/** Moves the copy that was made ahead of this version, if there is one, to `objectKey`, and gives its hash. */
export async function takeCopy(store: ObjectStore, drop: Drop, objectKey: string): Promise<string | undefined> {
  const copies = begun.get(store);
  const hashes = await copies?.hashes;
  const copy = copies?.untaken.get(drop.path);
  const hash = copy && hashes?.[copy.index];
  if (!hash || copy.version !== drop.version) return undefined;
  if ((await store.head(LANDING + drop.path))?.version !== drop.version) return undefined;
  try {
    await store.moveIn(objectKey, store.locate(copy.objectKey), DISPOSABLE);
  } catch (error) {
    // Vacuum may have come by while the run waited for its turn.
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
  copies?.untaken.delete(drop.path);
  return hash;
}

async function copyAhead(store: ObjectStore, quietMs: number): Promise<Copies | undefined> {
  const drops = await settledSmallDrops(store, quietMs);
  if (drops.length < LEAST_FILES) return undefined;
  await store.prepareFolder(`${UNFINISHED}/`);
  const untaken = new Map(
    drops.map(({ path, version }, index) => [path, { version, objectKey: `${UNFINISHED}/${randomUUID()}`, index }]),
  );
  const thread = new HashThread(
    [...untaken].map(([path, { objectKey }]) => ({
      from: store.locate(LANDING + path),
      path: store.locate(objectKey),
    })),
  );
  return { untaken, thread, hashes: thread.hashes.catch(() => []) };
}

/** File times are coarse, so a file that has only just been written could change again and keep its version. */
async function settledSmallDrops(store: ObjectStore, quietMs: number): Promise<Drop[]> {
  const settled = Date.now() - quietMs;
  const small = (await listLanding(store)).filter(
    ({ bytes, modifiedAt }) => bytes <= MOST_FILE_BYTES && modifiedAt <= settled,
  );
  return batches(small, ({ bytes }) => Math.max(bytes, MOST_BYTES / MOST_FILES), MOST_BYTES)[0] ?? [];
}
