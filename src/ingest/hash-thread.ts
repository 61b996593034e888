import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { COPY_MODE } from '../storage/folder-store.ts';

/** A local file to hash, which is first copied from `from`, if that is given. */
export interface FileToHash {
  path: string;
  from?: string;
}

// As text, so that it needs no file of its own in any bundle. A copy stays open, since it may be renamed once hashed.
// Node closes a thread's files when it ends. Windows flushes only a file that is open for writing.
const HASH_FILES = `
  const [{ createHash }, fs, { parentPort, workerData }] = ['crypto', 'fs', 'worker_threads'].map(process.getBuiltinModule);
  const [chunk, copies] = [Buffer.allocUnsafe(1 << 18), []];
  parentPort.postMessage(workerData.files.map(({ path, from }) => {
    if (from) fs.copyFileSync(from, path, ${COPY_MODE});
    const [hash, file] = [createHash('sha256'), fs.openSync(path)];
    for (let size; (size = fs.readSync(file, chunk)); ) hash.update(chunk.subarray(0, size));
    if (from && process.platform !== 'win32') copies.push(file);
    else fs.closeSync(file);
    return hash.digest('hex');
  }));
  for (const file of copies) if (!Atomics.load(workerData.stopped, 0)) fs.fsyncSync(file);`;

/** A thread that hashes files, and then has the disk take those that it copied, which makes their later flush quick. */
export class HashThread {
  /** Each file's SHA-256 in hex. It fails with the first file that cannot be copied or read. */
  readonly hashes: Promise<string[]>;
  private readonly stopped = new Int32Array(new SharedArrayBuffer(4));
  private readonly ended: Promise<void>;
  private failure?: Error;

  constructor(files: readonly FileToHash[]) {
    const worker = new Worker(HASH_FILES, { eval: true, workerData: { files, stopped: this.stopped }, execArgv: [] });
    this.hashes = once(worker, 'message').then(([hashes]) => hashes);
    this.ended = new Promise((resolve) => worker.once('exit', () => resolve()));
    worker.on('error', (error) => {
      this.failure = error;
    });
  }

  /** Ends the flushing, and throws if that failed: the system reports a failed write only once. */
  async stop(): Promise<void> {
    Atomics.store(this.stopped, 0, 1);
    await this.ended;
    if (this.failure && 'syscall' in this.failure && this.failure.syscall === 'fsync') throw this.failure;
  }
}
