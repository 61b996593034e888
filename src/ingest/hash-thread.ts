import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { COPY_MODE } from '../storage/folder-store.ts';

/** A local file to hash, which is first copied from `from`, if that is given. */
export interface FileToHash {
  path: string;
  from?: string;
}

// As text, so that it needs no file of its own in any bundle.
const HASH_FILES = `
  const [{ createHash }, fs, { parentPort, workerData }] = ['crypto', 'fs', 'worker_threads'].map(process.getBuiltinModule);
  const chunk = Buffer.allocUnsafe(1 << 18);
  parentPort.postMessage(workerData.map(({ path, from }) => {
    if (from) fs.copyFileSync(from, path, ${COPY_MODE});
    const [hash, file] = [createHash('sha256'), fs.openSync(path)];
    for (let size; (size = fs.readSync(file, chunk)); ) hash.update(chunk.subarray(0, size));
    fs.closeSync(file);
    return hash.digest('hex');
  }));`;

/** Each file's SHA-256 in hex, from a thread of its own. It fails with the first file that cannot be copied or read. */
export async function hashOnThread(files: readonly FileToHash[]): Promise<string[]> {
  const [hashes] = await once(new Worker(HASH_FILES, { eval: true, workerData: files, execArgv: [] }), 'message');
  return hashes;
}
