import fs from 'node:fs';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import pLimit from 'p-limit';
import { codeOf } from '../../errors.ts';

// Windows flushes only a file that is open for writing, and no folder.
const IS_WINDOWS = process.platform === 'win32';
const FOLLOW_MS = 200;
const fsync = promisify(fs.fsync);

/** Gets local files onto the disk. */
export class Flusher {
  private readonly waiting = new Set<string>();
  private running?: Promise<void>;
  private readonly failures: unknown[] = [];

  /** Lets the disk take a file while the processor goes on, so that its `flush` has little to wait for. */
  begin(path: string): void {
    // Windows may refuse to share a file that is open for writing.
    if (IS_WINDOWS) return;
    this.waiting.add(path);
    this.next();
  }

  /** Lets the disk take a file as it is written. Gigabytes flushed afterwards can hold up the next files for seconds. */
  follow(path: string, writing: Promise<void>): Promise<void> {
    const timer = setInterval(() => this.begin(path), FOLLOW_MS);
    return writing.finally(() => clearInterval(timer));
  }

  /** The files, and their names in their folders. */
  async flush(paths: readonly string[]): Promise<void> {
    // On a slow disk these would hold up the ones that are asked for.
    this.waiting.clear();
    await this.running;
    // The system reports a failed write only once, so the failure of an early flush is this one's.
    const failures = this.failures.splice(0);
    if (failures.length) throw failures[0];
    // One of Node's four pool threads is left free, since DuckDB's statements wait for the same ones.
    await pLimit(3).map(IS_WINDOWS ? paths : [...paths, ...new Set(paths.map(dirname))], flushFile);
  }

  private next(): void {
    const [path] = this.waiting;
    if (this.running || path === undefined) return;
    this.waiting.delete(path);
    this.running = flushFile(path)
      .catch((error: unknown) => {
        if (codeOf(error) !== 'ENOENT') this.failures.push(error);
      })
      .finally(() => {
        this.running = undefined;
        // A process that ends without a commit need not wait for the rest.
        setTimeout(() => this.next()).unref();
      });
  }
}

export async function flushFile(path: string): Promise<void> {
  const file = fs.openSync(path, IS_WINDOWS ? 'r+' : 'r');
  await fsync(file).finally(() => fs.closeSync(file));
}
