import type { ObjectStore } from './object-store.ts';

/**
 * A store that reads the objects under `prefixes` from `lower`, and does all else, and every write,
 * in `upper`.
 */
export function overlayStore(
  upper: ObjectStore,
  lower: ObjectStore,
  prefixes: readonly string[],
): ObjectStore {
  const holder = (objectKey: string): ObjectStore =>
    prefixes.some((prefix) => objectKey.startsWith(prefix)) ? lower : upper;
  return {
    root: upper.root,
    locate: (objectKey) => holder(objectKey).locate(objectKey),
    head: (objectKey) => holder(objectKey).head(objectKey),
    get: (objectKey, range) => holder(objectKey).get(objectKey, range),
    stream: (objectKey, range) => holder(objectKey).stream(objectKey, range),
    list: (prefix, options) => holder(prefix).list(prefix, options),
    put: upper.put.bind(upper),
    putIfAbsent: upper.putIfAbsent.bind(upper),
    moveIn: upper.moveIn.bind(upper),
    copy: upper.copy.bind(upper),
    delete: upper.delete.bind(upper),
    deleteIfVersion: upper.deleteIfVersion.bind(upper),
    // Nothing in an overlay is meant to last.
    flush: async () => {},
  };
}
