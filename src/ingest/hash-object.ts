import { createHash } from 'node:crypto';
import type { ObjectStore } from '../storage/object-store.ts';

const SMALL_BYTES = 4 << 20;

/** SHA-256, in hex. */
export async function hashObject(store: ObjectStore, objectKey: string, bytes: number): Promise<string> {
  const hash = createHash('sha256');
  const whole = bytes <= SMALL_BYTES ? await store.get(objectKey) : undefined;
  for await (const chunk of whole ? [whole] : await store.stream(objectKey)) hash.update(chunk);
  return hash.digest('hex');
}
