import { randomUUID } from 'node:crypto';
import pLimit from 'p-limit';
import * as z from 'zod';
import { LANDING } from '../lake/object-keys.ts';
import type { TaskKind } from '../lake/task.ts';
import { CompiledSource } from '../pipeline/source.ts';
import type { ObjectStore } from '../storage/object-store.ts';
import { hashObject } from './hash-object.ts';
import { Drop } from './landing.ts';
import { Scan } from './read/specs.ts';

/** Asks that a file too large for one task be scanned for its ranges meanwhile, which saves a wave of its own. */
const Splitting = z.object({ source: CompiledSource, splitBytes: z.int() });
const Pin = z.object({ drops: z.array(Drop), prefix: z.string(), splitting: Splitting.optional() });
/** Null where the file changed or went since it was listed. */
const Pinned = z.object({ objectKey: z.string(), hash: z.string(), scan: Scan.optional() }).nullable();
export type Pinned = z.infer<typeof Pinned>;

/** Copies the listed version of each file out of landing, where it could change, and gives its hash. */
export const pinTask: TaskKind<z.infer<typeof Pin>, Pinned[]> = {
  name: 'pin',
  spec: Pin,
  result: z.array(Pinned),
  execute: ({ drops, prefix, splitting }, { store }) =>
    pLimit(8).map(drops, async (drop) => {
      const objectKey = prefix + randomUUID();
      const [outcome, seen] = await Promise.all([
        store.copy(LANDING + drop.path, objectKey, drop.version),
        splitting && lookInLanding(store, drop, splitting),
      ]);
      if (outcome === 'changed') return null;
      return { objectKey, hash: seen?.hash ?? (await hashObject(store, objectKey, drop.bytes)), scan: seen?.scan };
    }),
};

/** Hashes and scans a file where it lies. That holds for its copy only if the file has stayed as it was. */
async function lookInLanding(
  store: ObjectStore,
  { path, bytes, version }: Drop,
  splitting: z.infer<typeof Splitting> | undefined,
): Promise<{ hash?: string; scan?: Scan } | undefined> {
  const objectKey = LANDING + path;
  const scanFor = async ({ source, splitBytes }: z.infer<typeof Splitting>): Promise<Scan> =>
    (await import('./read/scan-task.ts')).scanFile(store, source, { objectKey, bytes }, splitBytes);
  // A file in landing may shrink or go at any moment. A fault that lasts shows when the copy is read instead.
  const [hash, scan] = await Promise.all([
    hashObject(store, objectKey, bytes).catch(() => undefined),
    splitting && scanFor(splitting).catch(() => undefined),
  ]);
  return (await store.head(objectKey))?.version === version ? { hash, scan } : undefined;
}
