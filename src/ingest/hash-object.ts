import { createHash, subtle } from 'node:crypto';
import { isAbsolute } from 'node:path';
import type { ObjectStore } from '../storage/object-store.ts';
import { HashThread } from './hash-thread.ts';
import { fileBytes } from './read/formats/bytes.ts';

const SMALL_BYTES = 4 << 20;
/** From this size, hashing takes longer than starting a thread for it. */
const LARGE_BYTES = 64 << 20;
/** Every small local file is read into this in turn, since new memory for each costs as much as its hash. */
const room = Buffer.allocUnsafeSlow(SMALL_BYTES);

/** SHA-256, in hex. A large local file is hashed on another thread, which leaves this one free to scan it. */
export async function hashObject(store: ObjectStore, objectKey: string, bytes: number): Promise<string> {
  const location = store.locate(objectKey);
  if (bytes >= LARGE_BYTES && isAbsolute(location))
    return (await new HashThread([{ path: location }]).hashes)[0] as string;
  const file = isAbsolute(location) ? fileBytes(location) : undefined;
  if (file && file.size <= SMALL_BYTES) {
    // `digest` takes its own copy at once, and works on a pool thread while the next file is read.
    return Buffer.from(await subtle.digest('SHA-256', file.read(0, file.size, room))).toString('hex');
  }
  const hash = createHash('sha256');
  const whole = bytes <= SMALL_BYTES ? await store.get(objectKey) : undefined;
  for await (const chunk of whole ? [whole] : await store.stream(objectKey)) hash.update(chunk);
  return hash.digest('hex');
}
