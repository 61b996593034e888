// How a manifest is stored. A run changes few of a table's files, so its manifest should not repeat
// all the others. Each of the two long lists therefore lies mostly in segments, which are objects
// of their own that successive manifests share:
//
//   12-….json   files: [segment 3-…, segment 9-…] + the newest few
//   13-….json   files: [segment 3-…, segment 9-…] + the newest few, and one more
//
// A segment that loses an entry is written again. So nothing that a manifest names tells of a
// removed file, whose statistics could quote an erased value.
import pLimit from 'p-limit';
import * as z from 'zod';
import { fingerprint } from '../../fingerprint.ts';
import { DISPOSABLE, type WriteOptions } from '../../storage/object-store.ts';
import { MANIFESTS } from '../object-keys.ts';
import { batches } from '../tasks/batches.ts';
import { allFiles, isSegment, type Segments, summaryOf } from './file-list.ts';
import { type DataFile, type FileList, LoadedFile, Manifest, type Segment } from './manifest.ts';

/** What this needs of `Lake`, which calls it. */
interface Objects extends Segments {
  immutable<T>(objectKey: string, schema: z.ZodType<T>): Promise<T>;
  putImmutable(objectKey: string, value: unknown): Promise<void>;
  putSegment(objectKey: string, files: DataFile[], options?: WriteOptions): Promise<void>;
}

/** `files` names its own segments. These hold the `loadedFiles` before those that are here. */
export const StoredManifest = Manifest.extend({ segments: z.array(z.string()).default([]) });
export type StoredManifest = z.infer<typeof StoredManifest>;

const LoadedSegment = z.compile(z.array(LoadedFile));

/** This much of a list's end stays in the manifest, which spares a small table any segment. */
const INLINE_BYTES = 4096;
/** The most that is written again for one removed entry. */
const SEGMENT_BYTES = 256 * 1024;

/** Neighbouring entries of a list. They are `stored` if a manifest's segment holds just them. */
interface Part<T, Stored> {
  size: number;
  stored?: Stored;
  read(): T[] | Promise<T[]>;
}

export async function readManifest(lake: Objects, objectKey: string): Promise<Manifest> {
  const { segments, ...own } = await lake.immutable(objectKey, StoredManifest);
  const earlier = await pLimit(16).map(segments, (key) => lake.immutable(key, LoadedSegment));
  return own.loadedFiles ? { ...own, loadedFiles: [...earlier.flat(), ...own.loadedFiles] } : own;
}

/**
 * Stores a manifest, sharing what it can with the `earlier` one, and gives the keys of the new
 * objects.
 */
export async function writeManifest(
  lake: Objects,
  manifest: Manifest,
  keys: { own: string; earlier: string | undefined; ofSegment(hash: string): string },
): Promise<string[]> {
  const added = [keys.own];
  const keyOf = (entries: unknown): string => {
    const objectKey = keys.ofSegment(fingerprint(entries));
    added.push(objectKey);
    return objectKey;
  };
  const files = await layOut(partsOfFiles(lake, manifest.files), async (entries) => {
    const objectKey = keyOf(entries);
    await lake.putSegment(objectKey, entries);
    return summaryOf(objectKey, entries);
  });
  const loadedParts = await partsByOrigin(lake, manifest.loadedFiles ?? [], keys.earlier);
  const loaded = await layOut(loadedParts, async (entries) => {
    const objectKey = keyOf(entries);
    await lake.putImmutable(objectKey, entries);
    return objectKey;
  });
  await lake.putImmutable(keys.own, {
    ...manifest,
    files: [...files.segments, ...files.inline],
    ...(manifest.loadedFiles && { loadedFiles: loaded.inline }),
    segments: loaded.segments,
  } satisfies StoredManifest);
  return added;
}

/**
 * For a task's result: its files as segments in the run's working folder, unless they are few. So
 * the planner need not hold what all the tasks wrote. `writeManifest` copies them from there.
 */
export async function asSegments(
  lake: Objects,
  prefix: string,
  files: DataFile[],
): Promise<FileList> {
  if (sizeOf(files) <= INLINE_BYTES) return files;
  return pLimit(16).map(batches(files, sizeOf, SEGMENT_BYTES), async (entries) => {
    const objectKey = `${prefix}${fingerprint(entries)}.json`;
    await lake.putSegment(objectKey, entries, DISPOSABLE);
    return summaryOf(objectKey, entries);
  });
}

/**
 * A segment takes in the one after it unless it is twice as large. So segments are few, and an
 * entry is written again only when its segment has grown by half.
 */
async function layOut<T, Stored>(
  parts: Part<T, Stored>[],
  store: (entries: T[]) => Promise<Stored>,
): Promise<{ segments: Stored[]; inline: T[] }> {
  const joined = (some: Part<T, Stored>[]): Part<T, Stored> => ({
    size: some.reduce((sum, { size }) => sum + size, 0),
    read: async () => (await Promise.all(some.map((part) => part.read()))).flat(),
  });
  const [end = []] = batches(parts.toReversed(), ({ size }) => size, INLINE_BYTES);
  const inline = joined(end).size <= INLINE_BYTES ? parts.splice(parts.length - end.length) : [];
  const segments: Part<T, Stored>[] = [];
  const takesIn = (first: Part<T, Stored>, { size }: Part<T, Stored>): boolean =>
    first.size < 2 * size && first.size + size <= SEGMENT_BYTES;
  for (let part of parts) {
    for (let last = segments.at(-1); last && takesIn(last, part); last = segments.at(-1)) {
      part = joined([last, part]);
      segments.pop();
    }
    segments.push(part);
  }
  return {
    segments: await pLimit(16).map(
      segments,
      async (part) => part.stored ?? store(await part.read()),
    ),
    inline: await joined(inline).read(),
  };
}

function partsOfFiles(lake: Objects, list: FileList): Part<DataFile, Segment>[] {
  // Each segment fills a batch of its own.
  const runs = batches(list, (part) => (isSegment(part) ? Infinity : sizeOf(part)), SEGMENT_BYTES);
  return runs.map((run) => {
    const segment = run.find(isSegment);
    const isShared = segment?.segmentKey.startsWith(MANIFESTS) && !segment.mask;
    return {
      size: segment?.size ?? sizeOf(run),
      stored: isShared ? segment : undefined,
      read: () => allFiles(lake, run),
    };
  });
}

/**
 * Cuts a list wherever its entries come from another of the earlier manifest's segments, or from
 * none. That keeps new entries, which are the likeliest to be replaced, apart from the lasting ones.
 */
async function partsByOrigin(
  lake: Objects,
  entries: readonly LoadedFile[],
  earlier: string | undefined,
): Promise<Part<LoadedFile, string>[]> {
  const { segments = [] } = earlier ? await lake.immutable(earlier, StoredManifest) : {};
  const places = new Map<string, { origin: string; index: number; length: number }>();
  for (const origin of segments) {
    const stored = await lake.immutable(origin, LoadedSegment);
    for (const [index, entry] of stored.entries())
      places.set(JSON.stringify(entry), { origin, index, length: stored.length });
  }
  const runs: { own: LoadedFile[]; size: number; origin?: string; missing: number }[] = [];
  for (const entry of entries) {
    const text = JSON.stringify(entry);
    const { origin, index, length = 0 } = places.get(text) ?? {};
    let last = runs.at(-1);
    if (!last || last.origin !== origin || last.size + text.length > SEGMENT_BYTES) {
      last = { own: [], size: 0, origin, missing: length };
      runs.push(last);
    }
    last.missing -= index === last.own.length ? 1 : Infinity;
    last.own.push(entry);
    last.size += text.length;
  }
  return runs.map(({ own, size, origin, missing }) => ({
    size,
    stored: missing ? undefined : origin,
    read: () => own,
  }));
}

function sizeOf(value: unknown): number {
  return JSON.stringify(value).length;
}
