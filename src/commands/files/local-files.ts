import { existsSync } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { codeOf, UsageError } from '../../errors.ts';
import { isIgnored } from '../../ingest/landing/landing.ts';
import { TABLE_FOLDER, tableFolderOf } from '../../ingest/landing/table-folders.ts';

export interface LocalFile {
  /** Where it is on this machine. */
  location: string;
  /** Its name, after any folders between it and the folder that was given. */
  path: string;
  bytes: number;
}

/**
 * The files that these paths name or hold, less those that a run ignores and those in the
 * `excluded` folders.
 */
export async function localFiles(
  paths: readonly string[],
  excluded: readonly string[],
): Promise<LocalFile[]> {
  const skipped = await Promise.all(excluded.map((folder) => realpath(folder).catch(() => folder)));
  const files = new Map<string, LocalFile>();
  for (const given of paths) {
    const stats = await stat(given).catch((error: unknown) => {
      throw codeOf(error) === 'ENOENT'
        ? new UsageError(`There is no file or folder "${given}". Check the path.`)
        : error;
    });
    const location = resolve(given);
    const found = await filesAt(location, stats.isDirectory() ? '' : basename(location), skipped);
    for (const file of found) {
      if (
        tableFolderOf(file.path) !== undefined ||
        (/\.parquet$/i.test(file.path) && liesInDeltaTable(file.location))
      )
        throw new UsageError(`${file.location} is ${TABLE_FOLDER}`);
      const namesake = files.get(file.path);
      if (namesake && namesake.location !== file.location) {
        throw new UsageError(
          `${namesake.location} and ${file.location} would both land as "${file.path}". Give ` +
            'the folder that holds both, or rename one.',
        );
      }
      files.set(file.path, file);
    }
  }
  if (!files.size)
    throw new UsageError(
      `There are no files in ${paths.join(', ')}, hidden and lock files aside. Check the path.`,
    );
  return [...files.values()];
}

/** The log is not among the files when only the data files, or one partition, are named. */
function liesInDeltaTable(location: string): boolean {
  const folder = dirname(location);
  return (
    existsSync(join(folder, '_delta_log')) ||
    (basename(folder).includes('=') && liesInDeltaTable(folder))
  );
}

/** `skipped` gains each folder on the way down, so that a link back up is not followed. */
async function filesAt(
  location: string,
  path: string,
  skipped: readonly string[],
): Promise<LocalFile[]> {
  if (path && (isIgnored(path) || basename(path) === 'node_modules')) return [];
  const stats = await stat(location).catch((error: unknown) => {
    if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ELOOP') throw error;
    throw new UsageError(
      `${location} is a broken link, or its name is not UTF-8. Mend it, or move it out of the way.`,
    );
  });
  if (!stats.isDirectory()) return stats.isFile() ? [{ location, path, bytes: stats.size }] : [];
  const real = await realpath(location);
  if (skipped.includes(real)) return [];
  const names = (await readdir(location)).sort();
  const found = await Promise.all(
    names.map((name) =>
      filesAt(join(location, name), path ? `${path}/${name}` : name, [...skipped, real]),
    ),
  );
  return found.flat();
}
