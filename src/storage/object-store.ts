// All of a lake's I/O but DuckDB's own, in the terms of a bucket: whole objects under keys, and
// writes and deletes on a condition, on which the commit and the lease rest. A folder is made to
// behave the same way, so the engine has one code path. See medium.ts for the rest of the seam.
import type { Readable } from 'node:stream';

export interface StoredObject {
  objectKey: string;
  size: number;
  /** Opaque. It changes whenever the object is written again, even with the same bytes. */
  version: string;
  /** Milliseconds since 1970. */
  modifiedAt: number;
  /**
   * Only in a listing of landing: why this entry, such as a broken link, cannot be read or moved.
   */
  problem?: string;
}

/** `end` is not included. */
export interface ByteRange {
  start: number;
  end: number;
}

export interface ListOptions {
  /** Leave out what lies in subfolders. */
  shallow?: boolean;
}

/** A function gives a body of any size piece by piece, afresh for each attempt. */
export type Body = Uint8Array | string | (() => AsyncIterable<Uint8Array | string>);

export interface WriteOptions {
  /**
   * A power cut may leave it empty, which spares a wait for the disk. Any other object is then
   * whole, or as it was before.
   */
  disposable?: boolean;
}

/**
 * For what can be made again, is not read once the machine has restarted, or is flushed later with
 * much else.
 */
export const DISPOSABLE: WriteOptions = { disposable: true };

/** The folder in which a store may keep unfinished writes. Vacuum clears what a crash leaves. */
export const UNFINISHED = '.unfinished';

/** Object keys are relative to the lake, with `/` between folders. */
export interface ObjectStore {
  /** The folder or `s3://bucket/prefix`, with no closing slash. */
  readonly root: string;
  /** Of an overlay: the root of the store that it only reads. */
  readonly lowerRoot?: string;
  /** The path or URL by which DuckDB reaches an object. */
  locate(objectKey: string): string;
  head(objectKey: string): Promise<StoredObject | undefined>;
  /** It may put a range in `room`, which must be large enough. */
  get(objectKey: string, range?: ByteRange, room?: Buffer): Promise<Buffer | undefined>;
  /** Fails if the object is missing. */
  stream(objectKey: string, range?: ByteRange): Promise<Readable>;
  /** Every object under a prefix that ends in `/`, in the byte order of the keys. */
  list(prefix: string, options?: ListOptions): Promise<StoredObject[]>;
  /** A reader sees the old bytes or the new ones, whole. */
  put(objectKey: string, body: Body, options?: WriteOptions): Promise<void>;
  /**
   * Of racing writers with different bodies, exactly one is told `created`. If that one's body is a
   * function and its reply is lost, it is told `exists` too.
   */
  putIfAbsent(objectKey: string, body: Body, options?: WriteOptions): Promise<'created' | 'exists'>;
  /** Stores a local file of any size, and uses it up: it is gone afterwards. */
  moveIn(objectKey: string, localPath: string, options?: WriteOptions): Promise<void>;
  /**
   * Without `ifVersion`, the source must be an object that nobody edits in place. With it, the copy
   * is of that version or does not happen; a source that is gone has `changed` too.
   */
  copy(from: string, to: string, ifVersion?: string): Promise<'copied' | 'changed'>;
  /** A missing object is no error. */
  delete(objectKeys: readonly string[]): Promise<void>;
  deleteIfVersion(objectKey: string, version: string): Promise<'deleted' | 'changed'>;
  /** Returns once these objects would survive a power cut. */
  flush(objectKeys: readonly string[]): Promise<void>;
}

/** The order of S3's listings, which differs from JavaScript's own outside the basic plane. */
export function byBytes(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}

export function objectKeysOf(objects: readonly { objectKey: string }[]): string[] {
  return objects.map(({ objectKey }) => objectKey);
}

export async function listAll(
  store: ObjectStore,
  prefixes: readonly string[],
): Promise<StoredObject[]> {
  return (await Promise.all(prefixes.map((prefix) => store.list(prefix)))).flat();
}
