// The folder of a Delta or Iceberg table holds Parquet files that the table has since removed, and
// only its log tells which. Loaded as plain files they would give wrong totals, so they are
// refused.

import { type LedgerFile, onceEach } from '../../lake/ledger/ledger-files.ts';
import { NOTE_SUFFIX, REJECTED } from '../../lake/object-keys.ts';
import type { ObjectStore } from '../../storage/object-store.ts';

interface InLanding {
  path: string;
  problem?: string;
}

export const TABLE_FOLDER =
  'part of a Delta or Iceberg table, whose folder also holds rows that were since changed or ' +
  "deleted. Export the table's current rows to Parquet or CSV, and drop that.";

const LOG = /^(|.*?\/)(?:_delta_log\/|metadata\/[^/]+\.metadata\.json$)/;
const DATA = /\.parquet$/i;
/** Every engine that writes such tables has one in each data file's name. */
const UUID = /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}[^/]*$/i;

/** The table's folder, with its closing slash or empty, if this path is in the log of one. */
export function tableFolderOf(path: string): string | undefined {
  return LOG.exec(path)?.[1];
}

/**
 * Gives a `problem` to each of these files in landing that belongs to such a table. A folder may
 * arrive over several runs, so its log may lie in rejected/ already.
 */
export async function markTableFolders<T extends InLanding>(
  store: ObjectStore,
  files: readonly T[],
): Promise<T[]> {
  const paths = files.map(({ path }) => path);
  const problems = new Map<string, string>();
  const folders = [...new Set(paths.flatMap((path) => tableFolderOf(path) ?? []))];
  for (const path of paths) {
    if (
      tableFolderOf(path) !== undefined ||
      (DATA.test(path) && folders.some((folder) => path.startsWith(folder)))
    )
      problems.set(path, `it is ${TABLE_FOLDER}`);
  }

  const others = paths.filter((path) => DATA.test(path) && !problems.has(path));
  for (const { objectKey } of others.length ? await store.list(REJECTED) : []) {
    const folder = objectKey.endsWith(NOTE_SUFFIX)
      ? undefined
      : tableFolderOf(objectKey.slice(REJECTED.length));
    const inside =
      folder === undefined
        ? []
        : others.filter((path) => path.startsWith(folder) && !problems.has(path));
    // The export that was asked for may well be dropped in the same folder, and must load.
    const log =
      inside.length && objectKey.endsWith('.json') ? await store.get(objectKey) : undefined;
    for (const path of inside.filter(
      (path) => UUID.test(path) || log?.includes(`"${path.slice(folder?.length)}"`),
    )) {
      problems.set(
        path,
        `it is ${TABLE_FOLDER} If it is not, delete the table's log from ${REJECTED}${folder}.`,
      );
    }
  }
  return files.map((file) =>
    problems.has(file.path) ? { problem: problems.get(file.path), ...file } : file,
  );
}

/**
 * Where a log came late, the rejection of its first file names the files that were taken for plain
 * ones.
 */
export function namingFilesTaken<T extends InLanding>(
  files: readonly T[],
  known: readonly LedgerFile[],
): T[] {
  const told = new Set<string>();
  return files.map((file) => {
    const folder = tableFolderOf(file.path);
    if (folder === undefined || told.has(folder)) return file;
    told.add(folder);
    const taken = onceEach(known).filter(
      ({ state, path }) => state === 'in force' && path.startsWith(folder) && DATA.test(path),
    );
    const advice =
      `Files of its folder were loaded before it came, such as ${taken[0]?.path}, so totals ` +
      'may be wrong. To take them out: crisol files withdraw ' +
      `${taken.map(({ seq }) => seq).join(' ')}`;
    return taken.length ? { ...file, problem: `${file.problem} ${advice}` } : file;
  });
}
