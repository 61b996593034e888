// Lists a lake's local folder. Each folder at the top of the lake may be a link to another disk. No
// link to a folder is followed below that, since runs and vacuum delete from what is listed. In
// landing, which users fill, whatever cannot be taken is listed with its `problem`, not left out.
import { isUtf8 } from 'node:buffer';
import fs, { type BigIntStats } from 'node:fs';
import { basename, join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { codeOf } from '../../errors.ts';
import { byBytes, type ListOptions, type StoredObject, UNFINISHED } from '../object-store.ts';
import { statsOf, unlessMissing, versionOf } from './file-stats.ts';

/** Timers and signals get a turn after this many files. */
export const FILES_IN_TURN = 512;
const LANDING = 'landing/';

const PROBLEMS = {
  name: 'its name is not UTF-8. Rename it.',
  linkedFolder:
    'it is a link to a folder, which is not followed, since a run removes the files that it ' +
    'takes. ' +
    'Remove the link, and copy the files in with "crisol drop FOLDER --into NAME".',
  brokenLink: 'it is a link that leads to nothing. Mend it or remove it.',
  special: 'it is a pipe, a socket or a device, not a file. Remove it.',
  closed: 'this user may not read it. Change its permissions.',
};

export function objectOf(objectKey: string, stats: BigIntStats): StoredObject {
  return {
    objectKey,
    size: Number(stats.size),
    version: versionOf(stats),
    modifiedAt: Number(stats.ctimeMs),
  };
}

export async function listFolder(
  locate: (objectKey: string) => string,
  prefix: string,
  options?: ListOptions,
): Promise<StoredObject[]> {
  const found: StoredObject[] = [];
  const folders = [prefix];
  for (const folder of folders) {
    for (const name of unlessMissing(() => fs.readdirSync(locate(folder), 'buffer')) ?? []) {
      const objectKey = folder + name.toString();
      if (name.toString().startsWith(UNFINISHED)) continue;
      const path = isUtf8(name)
        ? locate(objectKey)
        : Buffer.concat([Buffer.from(locate(folder)), name]);
      const own = unlessMissing(() => fs.lstatSync(path, { bigint: true }));
      if (!own) continue;
      const stats = own.isSymbolicLink() ? statsOf(path) : own;
      const problem = folder.startsWith(LANDING) ? problemOf(path, own, stats) : undefined;
      if (problem) found.push({ ...objectOf(objectKey, own), size: 0, problem });
      else if (stats?.isDirectory()) {
        if (!options?.shallow && (!own.isSymbolicLink() || !folder)) folders.push(`${objectKey}/`);
      } else if (stats?.isFile() && found.push(objectOf(objectKey, stats)) % FILES_IN_TURN === 0)
        await setImmediate();
    }
  }
  return found.sort((a, b) => byBytes(a.objectKey, b.objectKey));
}

/**
 * Where a lake's linked folders lead, those of single tables too, since DuckDB judges a path by
 * where it ends up.
 */
export function linkedFolders(root: string): string[] {
  const foldersIn = (folder: string): string[] =>
    (unlessMissing(() => fs.readdirSync(folder)) ?? [])
      .map((name) => join(folder, name))
      .filter((path) => statsOf(path)?.isDirectory());
  const top = foldersIn(root);
  const second = top
    .filter((path) => /^(bronze|silver|gold|quarantine|_runs)$/.test(basename(path)))
    .flatMap(foldersIn);
  return [...top, ...second]
    .filter((path) => fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink())
    .map((path) => fs.realpathSync(path));
}

/** `own` describes a link itself, and `target` what it leads to. */
function problemOf(
  path: string | Buffer,
  own: BigIntStats,
  target: BigIntStats | undefined,
): string | undefined {
  if (typeof path !== 'string') return PROBLEMS.name;
  if (!target) return PROBLEMS.brokenLink;
  if (target.isDirectory() && own.isSymbolicLink()) return PROBLEMS.linkedFolder;
  if (!target.isDirectory() && !target.isFile()) return PROBLEMS.special;
  try {
    fs.accessSync(path, fs.constants.R_OK | (target.isDirectory() ? fs.constants.X_OK : 0));
    return undefined;
  } catch (error) {
    return codeOf(error) === 'ENOENT' ? undefined : PROBLEMS.closed;
  }
}
