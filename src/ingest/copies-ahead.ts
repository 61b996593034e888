import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, renameSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { isAbsolute } from 'node:path';
import { LANDING } from '../lake/object-keys.ts';
import { batches } from '../lake/planning.ts';
import { UNFINISHED } from '../storage/folder-store.ts';
import type { ObjectStore } from '../storage/object-store.ts';
import { HashThread } from './hash-thread.ts';
import { type Drop, listLanding } from './landing.ts';

/** Fewer would not repay starting a thread. */
const LEAST_FILES = 32;
/** About what is copied while a pipeline compiles. The run may turn out to need none of it. Each copy is kept open. */
const [MOST_FILES, MOST_BYTES, MOST_FILE_BYTES] = [500, 64 << 20, 4 << 20];

interface Copy {
  objectKey: string;
  hash: string;
}

const begun = new WeakMap<ObjectStore, CopiesAhead>();

/**
 * Runs `work` while another thread copies, hashes and flushes the small files in a local landing, on the core that
 * compiling leaves idle. It decides nothing: a pin takes such a copy if it is of the listed version, and the others
 * are removed.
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
    // What cannot be removed now is vacuum's.
    await copies.discard().catch(() => {});
  }
}

/** The copy that was made ahead of this version, if there is one. It then lies under `prefix`. */
export async function takeCopy(store: ObjectStore, drop: Drop, prefix: string): Promise<Copy | undefined> {
  return begun.get(store)?.take(drop, prefix);
}

/** How many copies the pins have taken so far. */
export function copiesTaken(store: ObjectStore): number {
  return begun.get(store)?.taken ?? 0;
}

/** Due before a pinned file is archived. It throws if the disk refused a copy, which no later flush would show. */
export async function endFlushingAhead(store: ObjectStore): Promise<void> {
  await begun.get(store)?.thread.stop();
}

/** The copies lie in one folder, each under its number, and the first pin moves them all with one rename. */
class CopiesAhead {
  readonly thread: HashThread;
  taken = 0;
  private readonly name = randomUUID();
  private prefix = `${UNFINISHED}/`;
  private readonly untaken: Map<string, { version: string; index: number }>;
  private readonly hashes: Promise<string[]>;
  /** The names in the folder, once it has been moved. */
  private moved?: Set<string>;

  constructor(
    private readonly store: ObjectStore,
    drops: readonly Drop[],
  ) {
    this.untaken = new Map(drops.map(({ path, version }, index) => [path, { version, index }]));
    mkdirSync(this.folderUnder(this.prefix), { recursive: true });
    this.thread = new HashThread(
      drops.map(({ path }, index) => ({ from: store.locate(LANDING + path), path: store.locate(this.keyOf(index)) })),
    );
    this.hashes = this.thread.hashes.catch(() => []);
  }

  async take({ path, version }: Drop, prefix: string): Promise<Copy | undefined> {
    const hashes = await this.hashes;
    const copy = this.untaken.get(path);
    const hash = copy && hashes[copy.index];
    if (!hash || copy.version !== version) return undefined;
    if ((await this.store.head(LANDING + path))?.version !== version) return undefined;
    this.moved ??= this.moveUnder(prefix);
    if (prefix !== this.prefix || !this.moved.has(String(copy.index))) return undefined;
    this.untaken.delete(path);
    this.taken++;
    return { objectKey: this.keyOf(copy.index), hash };
  }

  async discard(): Promise<void> {
    await this.thread.stop().catch(() => {});
    if (this.prefix === `${UNFINISHED}/`) await rm(this.folderUnder(this.prefix), { recursive: true, force: true });
    else if (this.untaken.size)
      await this.store.delete([...this.untaken.values()].map(({ index }) => this.keyOf(index)));
  }

  /** Vacuum may have come by while the run waited for its turn. What is missing is copied again in the usual way. */
  private moveUnder(prefix: string): Set<string> {
    try {
      mkdirSync(this.store.locate(prefix), { recursive: true });
      renameSync(this.folderUnder(this.prefix), this.folderUnder(prefix));
      this.prefix = prefix;
      return new Set(readdirSync(this.folderUnder(prefix)));
    } catch {
      return new Set();
    }
  }

  private folderUnder(prefix: string): string {
    return this.store.locate(prefix + this.name);
  }

  private keyOf(index: number): string {
    return `${this.prefix}${this.name}/${index}`;
  }
}

async function copyAhead(store: ObjectStore, quietMs: number): Promise<CopiesAhead | undefined> {
  // File times are coarse, so a file that has only just been written could change again and keep its version.
  const settled = Date.now() - quietMs;
  const small = (await listLanding(store)).filter(
    ({ bytes, modifiedAt }) => bytes <= MOST_FILE_BYTES && modifiedAt <= settled,
  );
  const [drops = []] = batches(small, ({ bytes }) => Math.max(bytes, MOST_BYTES / MOST_FILES), MOST_BYTES);
  return drops.length < LEAST_FILES ? undefined : new CopiesAhead(store, drops);
}
