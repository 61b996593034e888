import type { Readable } from 'node:stream';
import type {
  ByteRange,
  ListOptions,
  ObjectStore,
  StoredObject,
  WriteOptions,
} from './object-store.ts';

/** Counts a store's calls, by method and by the two classes of request that S3 prices. */
export class CountingStore implements ObjectStore {
  readonly root: string;
  readonly writesLastAtOnce: boolean;
  /** A listing counts once for each page that S3 would give. */
  readonly calls = {
    head: 0,
    get: 0,
    stream: 0,
    list: 0,
    put: 0,
    putIfAbsent: 0,
    moveIn: 0,
    copy: 0,
    delete: 0,
    deleteIfVersion: 0,
  };

  constructor(private readonly store: ObjectStore) {
    this.root = store.root;
    this.writesLastAtOnce = store.writesLastAtOnce;
  }

  /** A copy and a conditional delete look at the object first. */
  get reads(): number {
    const { head, get, stream, copy, deleteIfVersion } = this.calls;
    return head + get + stream + copy + deleteIfVersion;
  }

  get writes(): number {
    const { list, put, putIfAbsent, moveIn, copy } = this.calls;
    return list + put + putIfAbsent + moveIn + copy;
  }

  locate(objectKey: string): string {
    return this.store.locate(objectKey);
  }

  prepareFolder(prefix: string): Promise<void> {
    return this.store.prepareFolder(prefix);
  }

  head(objectKey: string): Promise<StoredObject | undefined> {
    this.calls.head++;
    return this.store.head(objectKey);
  }

  get(objectKey: string, range?: ByteRange): Promise<Buffer | undefined> {
    this.calls.get++;
    return this.store.get(objectKey, range);
  }

  stream(objectKey: string, range?: ByteRange): Promise<Readable> {
    this.calls.stream++;
    return this.store.stream(objectKey, range);
  }

  async list(prefix: string, options?: ListOptions): Promise<StoredObject[]> {
    const objects = await this.store.list(prefix, options);
    this.calls.list += Math.ceil(objects.length / 1000) || 1;
    return objects;
  }

  put(objectKey: string, body: Uint8Array | string, options?: WriteOptions): Promise<void> {
    this.calls.put++;
    return this.store.put(objectKey, body, options);
  }

  putIfAbsent(
    objectKey: string,
    body: Uint8Array | string,
    options?: WriteOptions,
  ): Promise<'created' | 'exists'> {
    this.calls.putIfAbsent++;
    return this.store.putIfAbsent(objectKey, body, options);
  }

  moveIn(objectKey: string, localPath: string, options?: WriteOptions): Promise<void> {
    this.calls.moveIn++;
    return this.store.moveIn(objectKey, localPath, options);
  }

  copy(from: string, to: string, ifVersion?: string): Promise<'copied' | 'changed'> {
    this.calls.copy++;
    return this.store.copy(from, to, ifVersion);
  }

  delete(objectKeys: readonly string[]): Promise<void> {
    this.calls.delete++;
    return this.store.delete(objectKeys);
  }

  deleteIfVersion(objectKey: string, version: string): Promise<'deleted' | 'changed'> {
    this.calls.deleteIfVersion++;
    return this.store.deleteIfVersion(objectKey, version);
  }

  flushSoon(objectKeys: readonly string[]): void {
    this.store.flushSoon(objectKeys);
  }

  flush(objectKeys: readonly string[]): Promise<void> {
    return this.store.flush(objectKeys);
  }
}
