import { createHash, subtle } from 'node:crypto';
import { once } from 'node:events';
import { isAbsolute } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { ObjectStore } from '../storage/object-store.ts';
import { fileBytes } from './read/formats/bytes.ts';

const SMALL_BYTES = 4 << 20;
/** From this size, hashing takes longer than starting a thread for it. */
const LARGE_BYTES = 64 << 20;
/** Every small local file is read into this in turn, since new memory for each costs as much as its hash. */
const room = Buffer.allocUnsafeSlow(SMALL_BYTES);

// As text, so that it needs no file of its own in any bundle.
const HASH_FILE = `
  const [{ createHash }, fs, { parentPort, workerData }] = ['crypto', 'fs', 'worker_threads'].map(process.getBuiltinModule);
  const [hash, file, chunk] = [createHash('sha256'), fs.openSync(workerData), Buffer.allocUnsafe(1 << 18)];
  for (let size; (size = fs.readSync(file, chunk)); ) hash.update(chunk.subarray(0, size));
  fs.closeSync(file);
  parentPort.postMessage(hash.digest('hex'));`;

/** SHA-256, in hex. A large local file is hashed on another thread, which leaves this one free to scan it. */
export async function hashObject(store: ObjectStore, objectKey: string, bytes: number): Promise<string> {
  const location = store.locate(objectKey);
  if (bytes >= LARGE_BYTES && isAbsolute(location)) {
    const [digest] = await once(new Worker(HASH_FILE, { eval: true, workerData: location, execArgv: [] }), 'message');
    return digest;
  }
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
