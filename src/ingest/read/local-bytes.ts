import { existsSync } from 'node:fs';
import { statsOf, versionOf } from '../../storage/file-stats.ts';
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
  const hasChanged = (): boolean => {
    const stats = statsOf(path);
    return !stats || versionOf(stats) !== original.version;
  };
  const inLanding = fileBytes(path, size);
  let copy: Bytes | undefined;
  const read: Bytes['read'] = (start, end, room) => {
    if (!copy) {
      try {
        const chunk = inLanding.read(start, end, room);
        if (!hasChanged()) return chunk;
      } catch (error) {
        if (!hasChanged()) throw error;
      }
      if (!existsSync(copyPath)) throw new Rejection('it changed while it was being read.');
      copy = fileBytes(copyPath);
    }
    return copy.read(start, end, room);
  };
  return { size, read };
}
