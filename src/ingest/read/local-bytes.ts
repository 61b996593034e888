import { existsSync, statSync } from 'node:fs';
import { versionOf } from '../../storage/file-version.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
import { type Bytes, fileBytes } from './formats/bytes.ts';
import { Rejection } from './rejection.ts';
import type { StoredFile } from './specs.ts';

/**
 * A file of a lake in a folder. Its original is read for as long as it lasts, since the copy is yet to be made, or is
 * not in the system's cache. The version is looked at after each read, so no byte of another version gets through.
 */
export function localBytes(store: ObjectStore, { objectKey, original, bytes: size }: StoredFile): Bytes {
  const copyPath = store.locate(objectKey);
  if (!original) return fileBytes(copyPath);
  const path = store.locate(original.objectKey);
  let copy: Bytes | undefined;
  const read: Bytes['read'] = (start, end, room) => {
    const chunk = copy ? undefined : readIfVersion(path, original.version, (bytes) => bytes.read(start, end, room));
    if (chunk) return chunk;
    if (!existsSync(copyPath)) throw new Rejection('it changed while it was being read.');
    copy ??= fileBytes(copyPath);
    return copy.read(start, end, room);
  };
  return { size, read };
}

function readIfVersion(path: string, version: string, read: (bytes: Bytes) => Buffer): Buffer | undefined {
  const hasVersion = (): boolean => {
    try {
      return versionOf(statSync(path, { bigint: true })) === version;
    } catch {
      return false;
    }
  };
  try {
    const chunk = read(fileBytes(path));
    return hasVersion() ? chunk : undefined;
  } catch (error) {
    if (hasVersion()) throw error;
    return undefined;
  }
}
