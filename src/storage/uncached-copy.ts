import { once } from 'node:events';
import { constants } from 'node:fs';
import { Worker } from 'node:worker_threads';

// As text, so that it needs no file of its own in any bundle. A direct write needs whole blocks from aligned memory,
// and only WebAssembly's is sure to be aligned.
const COPY = `
  const [fs, { workerData: { from, to } }] = ['fs', 'worker_threads'].map(process.getBuiltinModule);
  const { COPYFILE_EXCL, COPYFILE_FICLONE_FORCE, O_CREAT, O_DIRECT, O_EXCL, O_WRONLY } = fs.constants;
  try {
    fs.copyFileSync(from, to, COPYFILE_FICLONE_FORCE | COPYFILE_EXCL);
  } catch {
    const [chunk, BLOCK] = [Buffer.from(new WebAssembly.Memory({ initial: 128 }).buffer), 4096];
    const [source, target] = [fs.openSync(from), fs.openSync(to, O_WRONLY | O_CREAT | O_EXCL | O_DIRECT)];
    const { size, mode } = fs.fstatSync(source);
    for (let at = 0; at < size; at += chunk.length) {
      const length = Math.min(chunk.length, size - at);
      const padded = Math.ceil(length / BLOCK) * BLOCK;
      if (fs.readSync(source, chunk, 0, length, at) < length || fs.writeSync(target, chunk, 0, padded, at) < padded) {
        throw new Error('A chunk was cut short.');
      }
    }
    fs.ftruncateSync(target, size);
    fs.fchmodSync(target, mode);
  }`;

/**
 * Copies a file to a new one as a clone, or else past the system's cache, where finding memory for a large file takes
 * several times as long as moving its bytes. False where that fails, for whatever reason: part of it may then be there.
 */
export async function copyUncached(from: string, to: string): Promise<boolean> {
  if (!constants.O_DIRECT) return false;
  try {
    // A thread's files are closed as it ends.
    const [code] = await once(new Worker(COPY, { eval: true, workerData: { from, to }, execArgv: [] }), 'exit');
    return code === 0;
  } catch {
    return false;
  }
}
