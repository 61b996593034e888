import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { promisify } from 'node:util';
import { CrisolError, codeOf } from '../../errors.ts';
import {
  type Body,
  type ByteRange,
  type ListOptions,
  type ObjectStore,
  type StoredObject,
  UNFINISHED,
  type WriteOptions,
} from '../object-store.ts';
import { ignoreMissing, statsOf, unlessMissing, versionOf } from './file-stats.ts';
import { flushFile, flushFiles } from './flush.ts';
import { FILES_IN_TURN, listFolder, objectOf } from './list-folder.ts';

/** From this size, freeing a file's blocks would hold up the main thread. */
const LARGE_BYTES = 16 << 20;
/** Up to this size, a file is read or written sooner than a pool thread takes its turns at it. */
const SMALL_BYTES = 1 << 20;

// These take fewer turns in the pool than the ones in `fs/promises`.
const [read, readFile, writeFile, copyFile] = [
  promisify(fs.read),
  promisify(fs.readFile),
  promisify(fs.writeFile),
  promisify(fs.copyFile),
];
/**
 * Without EXCL the new file is truncated first, and ext4 then writes it to the disk before the copy
 * returns.
 */
const COPY_MODE = fs.constants.COPYFILE_FICLONE | fs.constants.COPYFILE_EXCL;

/**
 * A lake in a local folder. An object appears whole, by a rename or a link of a finished file.
 * Large contents move on Node's pool threads. Small ones, and calls on names alone, are
 * synchronous, since waking a thread takes several times as long as they do. Neither a rename nor a
 * link crosses disks, so where one fails for that, the file is first copied to a hidden name beside
 * its target.
 */
export class FolderStore implements ObjectStore {
  readonly root: string;

  constructor(folder: string) {
    this.root = resolve(folder);
  }

  locate(objectKey: string): string {
    if (objectKey.split(sep === '/' ? '/' : /[\\/]/).includes('..')) {
      throw new CrisolError(`"${objectKey}" leads outside the lake. Use a name without "..".`);
    }
    return join(this.root, objectKey);
  }

  async head(objectKey: string): Promise<StoredObject | undefined> {
    return this.describe(objectKey);
  }

  async get(objectKey: string, range?: ByteRange, room?: Buffer): Promise<Buffer | undefined> {
    const path = this.locate(objectKey);
    return (range ? readRange(path, range, room) : readWhole(path)).catch(ignoreMissing);
  }

  async stream(objectKey: string, range?: ByteRange): Promise<Readable> {
    if (range && range.end <= range.start) return Readable.from([]);
    const file = await fs.promises.open(this.locate(objectKey));
    return file.createReadStream({
      highWaterMark: 1 << 20,
      ...(range && { start: range.start, end: range.end - 1 }),
    });
  }

  async list(prefix: string, options?: ListOptions): Promise<StoredObject[]> {
    return listFolder((objectKey) => this.locate(objectKey), prefix, options);
  }

  async put(objectKey: string, body: Body, options?: WriteOptions): Promise<void> {
    await this.renameOnceWritten(objectKey, (temporary) => writeWhole(temporary, body, options));
  }

  async putIfAbsent(
    objectKey: string,
    body: Body,
    options?: WriteOptions,
  ): Promise<'created' | 'exists'> {
    const path = this.locate(objectKey);
    return this.withTemporary(async (temporary) => {
      await writeWhole(temporary, body, options);
      return (await this.fromItsDisk(temporary, path, linkIfAbsent)) ? 'created' : 'exists';
    });
  }

  async moveIn(
    objectKey: string,
    localPath: string,
    { disposable }: WriteOptions = {},
  ): Promise<void> {
    if (disposable && (await renameOnSameDisk(localPath, this.locate(objectKey)))) return;
    await this.renameOnceWritten(objectKey, async (temporary) => {
      if (!(await renameOnSameDisk(localPath, temporary))) {
        await copyTo(localPath, temporary);
        await fs.promises.rm(localPath);
      }
      if (!disposable) await flushFile(temporary);
    });
  }

  async copy(from: string, to: string, ifVersion?: string): Promise<'copied' | 'changed'> {
    const [source, target] = [this.locate(from), this.locate(to)];
    if (ifVersion === undefined) {
      await this.fromItsDisk(source, target, async (file) => {
        if (await linkIfAbsent(file, target)) return;
        // A rename onto another link of the same file leaves both names.
        await this.withTemporaryBeside(target, async (temporary) => {
          await linkIfAbsent(file, temporary);
          await rename(temporary, target);
        });
      });
      return 'copied';
    }
    const isCopied = await this.renameOnceWritten(to, async (temporary) => {
      await copyTo(source, temporary).catch(ignoreMissing);
      return this.describe(from)?.version === ifVersion;
    });
    return isCopied ? 'copied' : 'changed';
  }

  async delete(objectKeys: readonly string[]): Promise<void> {
    const paths = objectKeys.map((objectKey) => this.locate(objectKey));
    for (const [index, path] of paths.entries()) {
      if (dirname(path) === this.locate(UNFINISHED)) await removeLinkedTemporary(path);
      await remove(path);
      if ((index + 1) % FILES_IN_TURN === 0) await setImmediate();
    }
    // As in a bucket, a folder goes with its last object. Those of the top two levels stay, since
    // DuckDB may be about to write in a table's, and would not make it again.
    const mayGo = (folder: string): boolean =>
      dirname(dirname(folder)).length > this.root.length ||
      dirname(folder) === this.locate(UNFINISHED);
    for (let folder of new Set(paths.map(dirname))) {
      while (mayGo(folder) && removeIfEmpty(folder)) folder = dirname(folder);
    }
  }

  async deleteIfVersion(objectKey: string, version: string): Promise<'deleted' | 'changed'> {
    const path = this.locate(objectKey);
    const before = statsOf(path);
    if (!before || versionOf(before) !== version) return 'changed';
    // No file system deletes on a condition. Take the file aside, look again, and put back one
    // written in between.
    const deleteVia = async (aside: string): Promise<'deleted' | 'changed'> => {
      await rename(path, aside).catch(ignoreMissing);
      const taken = statsOf(aside);
      if (!taken) return 'changed';
      if (
        taken.ino === before.ino &&
        taken.size === before.size &&
        taken.mtimeNs === before.mtimeNs
      )
        return 'deleted';
      await linkIfAbsent(aside, path);
      return 'changed';
    };
    return this.withTemporary(deleteVia).catch((error) => {
      if (codeOf(error) !== 'EXDEV') throw error;
      return this.withTemporaryBeside(path, deleteVia);
    });
  }

  async flush(objectKeys: readonly string[]): Promise<void> {
    await flushFiles(objectKeys.map((objectKey) => this.locate(objectKey)));
  }

  private describe(objectKey: string): StoredObject | undefined {
    const stats = statsOf(this.locate(objectKey));
    return stats?.isFile() ? objectOf(objectKey, stats) : undefined;
  }

  /** Names a finished file `target` by way of `name`, which is given a copy if the disks differ. */
  private async fromItsDisk<T>(
    file: string,
    target: string,
    name: (file: string, target: string) => Promise<T>,
  ): Promise<T> {
    try {
      return await name(file, target);
    } catch (error) {
      if (codeOf(error) !== 'EXDEV') throw error;
    }
    return this.withTemporaryBeside(target, async (temporary) => {
      await copyTo(file, temporary);
      const { atime, mtime } = fs.statSync(file);
      fs.utimesSync(temporary, atime, mtime);
      await flushFile(temporary);
      return name(temporary, target);
    });
  }

  /** `write` may answer false, and nothing is stored. */
  private renameOnceWritten(
    objectKey: string,
    write: (temporary: string) => Promise<unknown>,
  ): Promise<boolean> {
    return this.withTemporary(async (temporary) => {
      if ((await write(temporary)) === false) return false;
      await this.fromItsDisk(temporary, this.locate(objectKey), rename);
      return true;
    });
  }

  private async withTemporary<T>(work: (path: string) => Promise<T>): Promise<T> {
    const path = this.locate(`${UNFINISHED}/${process.pid}-${randomUUID()}`);
    try {
      return await work(path);
    } finally {
      await remove(path);
    }
  }

  /** A link among the usual unfinished writes leads vacuum to it, should this process die. */
  private withTemporaryBeside<T>(
    neighbour: string,
    work: (path: string) => Promise<T>,
  ): Promise<T> {
    return this.withTemporary(async (link) => {
      const path = join(dirname(neighbour), `${UNFINISHED}-${basename(link)}`);
      // Windows lets few users make links, and the write does not depend on this one.
      await inFolder(link, () => fs.symlinkSync(path, link)).catch(() => {});
      return work(path).finally(() => remove(path));
    });
  }
}

async function removeLinkedTemporary(link: string): Promise<void> {
  const path = unlessMissing(() => fs.realpathSync(link));
  if (path && basename(path) === `${UNFINISHED}-${basename(link)}`) await remove(path);
}

function copyTo(source: string, target: string): Promise<void> {
  return inFolder(target, () => copyFile(source, target, COPY_MODE));
}

function rename(source: string, target: string): Promise<void> {
  return inFolder(target, () => fs.renameSync(source, target));
}

async function readWhole(path: string): Promise<Buffer | undefined> {
  // Timers and other tasks get their turn, however many files are read in a row.
  await setImmediate();
  const stats = fs.statSync(path, { throwIfNoEntry: false });
  return stats && (stats.size <= SMALL_BYTES ? fs.readFileSync(path) : readFile(path));
}

/** Into one buffer, since gathering a stream copies every byte twice more. */
async function readRange(path: string, { start, end }: ByteRange, room?: Buffer): Promise<Buffer> {
  const length = Math.max(end - start, 0);
  const buffer = room ?? Buffer.allocUnsafe(length);
  await setImmediate();
  const file = fs.openSync(path, 'r');
  try {
    const count =
      length <= SMALL_BYTES
        ? fs.readSync(file, buffer, 0, length, start)
        : (await read(file, buffer, 0, length, start)).bytesRead;
    return buffer.subarray(0, count);
  } finally {
    fs.closeSync(file);
  }
}

/**
 * Flushed before it gets its name, which after a power cut could otherwise stand for an empty file.
 */
function writeWhole(path: string, body: Body, { disposable }: WriteOptions = {}): Promise<void> {
  if (typeof body === 'function')
    return inFolder(path, () => fs.promises.writeFile(path, body(), { flush: !disposable }));
  const write = disposable && body.length <= SMALL_BYTES ? fs.writeFileSync : writeFile;
  return inFolder(path, () => write(path, body, { flush: !disposable }));
}

function renameOnSameDisk(source: string, target: string): Promise<boolean> {
  return falseOn('EXDEV', rename(source, target));
}

function linkIfAbsent(source: string, target: string): Promise<boolean> {
  return falseOn(
    'EEXIST',
    inFolder(target, () => fs.linkSync(source, target)),
  );
}

/** True if the work succeeds, and false if it fails with this code. */
async function falseOn(code: string, work: Promise<void>): Promise<boolean> {
  try {
    await work;
    return true;
  } catch (error) {
    if (codeOf(error) !== code) throw error;
    return false;
  }
}

async function remove(path: string): Promise<void> {
  try {
    const stats = fs.lstatSync(path, { throwIfNoEntry: false });
    if (stats && stats.size >= LARGE_BYTES) await fs.promises.unlink(path);
    else if (stats) fs.unlinkSync(path);
  } catch (error) {
    ignoreMissing(error);
  }
}

function removeIfEmpty(folder: string): boolean {
  try {
    fs.rmdirSync(folder);
    return true;
  } catch {
    return false;
  }
}

/**
 * Makes the folder of `path` only when a write finds it missing. Another process may remove it
 * again, once empty.
 */
async function inFolder(path: string, write: () => void | Promise<void>): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await write();
    } catch (error) {
      if (codeOf(error) !== 'ENOENT' || attempt === 4) throw error;
      unlessMissing(() => fs.mkdirSync(dirname(path), { recursive: true }));
    }
  }
}
