import { randomUUID } from 'node:crypto';
import { type BigIntStats, constants, readFile } from 'node:fs';
import fs from 'node:fs/promises';
import { dirname, join, resolve, sep } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { promisify } from 'node:util';
import pLimit from 'p-limit';
import { CrisolError, codeOf } from '../errors.ts';
import { type ByteRange, byBytes, type ObjectStore, type StoredObject } from './object-store.ts';

/** Unfinished writes are kept apart, so that no listing shows one. */
export const UNFINISHED = '.unfinished';

/** For a small file it takes half the time of the one in `fs/promises`. */
const readWhole = promisify(readFile);

/** A lake in a local folder. An object appears whole, by a rename or a link of a finished file. */
export class FolderStore implements ObjectStore {
  readonly root: string;

  constructor(folder: string) {
    this.root = resolve(folder);
  }

  locate(objectKey: string): string {
    const path = join(this.root, objectKey);
    if (objectKey.split(sep === '/' ? '/' : /[\\/]/).includes('..')) {
      throw new CrisolError(`"${objectKey}" leads outside the lake. Use a name without "..".`);
    }
    return path;
  }

  async prepareFolder(prefix: string): Promise<void> {
    await fs.mkdir(this.locate(prefix), { recursive: true });
  }

  async head(objectKey: string): Promise<StoredObject | undefined> {
    const stats = await unlessMissing(fs.stat(this.locate(objectKey), { bigint: true }));
    if (!stats?.isFile()) return undefined;
    // The change time cannot be set back, as `cp -p` does with the modification time.
    return { objectKey, size: Number(stats.size), version: versionOf(stats), modifiedAt: Number(stats.ctimeMs) };
  }

  get(objectKey: string, range?: ByteRange): Promise<Buffer | undefined> {
    return unlessMissing(range ? this.stream(objectKey, range).then(buffer) : readWhole(this.locate(objectKey)));
  }

  async stream(objectKey: string, range?: ByteRange): Promise<Readable> {
    if (range && range.end <= range.start) return Readable.from([]);
    const file = await fs.open(this.locate(objectKey));
    return file.createReadStream({ highWaterMark: 1 << 20, ...(range && { start: range.start, end: range.end - 1 }) });
  }

  async list(prefix: string): Promise<StoredObject[]> {
    const entries = (await unlessMissing(fs.readdir(this.locate(prefix), { withFileTypes: true }))) ?? [];
    const found = await Promise.all(
      entries.map(async (entry) => {
        if (prefix + entry.name === UNFINISHED) return [];
        if (entry.isDirectory()) return this.list(`${prefix}${entry.name}/`);
        return (await this.head(prefix + entry.name)) ?? [];
      }),
    );
    return found.flat().sort((a, b) => byBytes(a.objectKey, b.objectKey));
  }

  async put(objectKey: string, body: Uint8Array | string): Promise<void> {
    await this.renameOnceWritten(objectKey, (temporary) => inFolder(temporary, () => fs.writeFile(temporary, body)));
  }

  putIfAbsent(objectKey: string, body: Uint8Array | string): Promise<'created' | 'exists'> {
    const path = this.locate(objectKey);
    return this.withTemporary(async (temporary) => {
      // Flushed first: after a power cut, a name that is never written again must not stand for an empty file.
      await inFolder(temporary, () => fs.writeFile(temporary, body, { flush: true }));
      try {
        await inFolder(path, () => fs.link(temporary, path));
        return 'created';
      } catch (error) {
        if (codeOf(error) === 'EEXIST') return 'exists';
        throw error;
      }
    });
  }

  async moveIn(objectKey: string, localPath: string): Promise<void> {
    try {
      await this.rename(localPath, objectKey);
    } catch (error) {
      if (codeOf(error) !== 'EXDEV') throw error;
      await this.renameOnceWritten(objectKey, (temporary) =>
        inFolder(temporary, () => fs.copyFile(localPath, temporary)),
      );
      await fs.rm(localPath);
    }
  }

  async copy(from: string, to: string, ifVersion?: string): Promise<'copied' | 'changed'> {
    const [source, target] = [this.locate(from), this.locate(to)];
    if (ifVersion === undefined) {
      await inFolder(target, () => fs.link(source, target)).catch((error: unknown) => {
        if (codeOf(error) !== 'EEXIST') throw error;
        return this.withTemporary(async (temporary) => {
          await inFolder(temporary, () => fs.link(source, temporary));
          await this.rename(temporary, to);
        });
      });
      return 'copied';
    }
    const isCopied = await this.renameOnceWritten(to, async (temporary) => {
      await unlessMissing(inFolder(temporary, () => fs.copyFile(source, temporary, constants.COPYFILE_FICLONE)));
      return (await this.head(from))?.version === ifVersion;
    });
    return isCopied ? 'copied' : 'changed';
  }

  async delete(objectKeys: readonly string[]): Promise<void> {
    const paths = objectKeys.map((objectKey) => this.locate(objectKey));
    await Promise.all(paths.map((path) => unlessMissing(fs.unlink(path))));
    // As in a bucket, a folder goes with its last object. Those of the top two levels stay, since DuckDB may be about
    // to write in a table's, and would not make it again.
    for (const first of new Set(paths.map(dirname))) {
      for (let folder = first; dirname(dirname(folder)).length > this.root.length; folder = dirname(folder)) {
        if (
          !(await fs.rmdir(folder).then(
            () => true,
            () => false,
          ))
        )
          break;
      }
    }
  }

  async deleteIfVersion(objectKey: string, version: string): Promise<'deleted' | 'changed'> {
    const path = this.locate(objectKey);
    const before = await unlessMissing(fs.stat(path, { bigint: true }));
    if (!before || versionOf(before) !== version) return 'changed';
    // No file system deletes on a condition. Take the file aside, look again, and put back one written in between.
    return this.withTemporary(async (aside) => {
      await unlessMissing(inFolder(aside, () => fs.rename(path, aside)));
      const taken = await unlessMissing(fs.stat(aside, { bigint: true }));
      if (!taken) return 'changed';
      if (taken.ino === before.ino && taken.size === before.size && taken.mtimeNs === before.mtimeNs) return 'deleted';
      await fs.link(aside, path).catch((error: unknown) => {
        if (codeOf(error) !== 'EEXIST') throw error;
      });
      return 'changed';
    });
  }

  async flush(objectKeys: readonly string[]): Promise<void> {
    const files = objectKeys.map((objectKey) => this.locate(objectKey));
    // Windows flushes only a file that is open for writing, and no folder.
    const windows = process.platform === 'win32';
    // One of Node's four pool threads is left free, since DuckDB's statements wait for the same ones.
    await pLimit(3).map(windows ? files : [...files, ...new Set(files.map(dirname))], async (path) => {
      const file = await fs.open(path, windows ? 'r+' : 'r');
      await file.sync().finally(() => file.close());
    });
  }

  private rename(localPath: string, objectKey: string): Promise<void> {
    const path = this.locate(objectKey);
    return inFolder(path, () => fs.rename(localPath, path));
  }

  /** `write` may answer false, and nothing is stored. */
  private async renameOnceWritten(objectKey: string, write: (temporary: string) => Promise<unknown>): Promise<boolean> {
    const temporary = this.temporaryPath();
    let isStored = false;
    try {
      if ((await write(temporary)) === false) return false;
      await this.rename(temporary, objectKey);
      isStored = true;
      return true;
    } finally {
      if (!isStored) await unlessMissing(fs.unlink(temporary));
    }
  }

  private async withTemporary<T>(work: (path: string) => Promise<T>): Promise<T> {
    const path = this.temporaryPath();
    try {
      return await work(path);
    } finally {
      await unlessMissing(fs.unlink(path));
    }
  }

  private temporaryPath(): string {
    return join(this.root, UNFINISHED, `${process.pid}-${randomUUID()}`);
  }
}

function versionOf(stats: BigIntStats): string {
  return `${stats.ino}-${stats.size}-${stats.mtimeNs}-${stats.ctimeNs}`;
}

/** Makes the folder of `path` only when a write finds it missing. Another process may remove it again, once empty. */
async function inFolder(path: string, write: () => Promise<void>): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await write();
    } catch (error) {
      if (codeOf(error) !== 'ENOENT' || attempt === 4) throw error;
      await unlessMissing(fs.mkdir(dirname(path), { recursive: true }));
    }
  }
}

async function unlessMissing<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work;
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
    throw error;
  }
}
