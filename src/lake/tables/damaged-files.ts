import pLimit from 'p-limit';
import { type Column, type Session, SqlError } from '../../duckdb/session.ts';
import { CrisolError } from '../../errors.ts';
import { type ObjectStore, objectKeysOf } from '../../storage/object-store.ts';
import { fileStatistics } from '../delta/statistics.ts';
import type { Lake } from '../lake.ts';
import { TABLE_FOLDERS } from '../object-keys.ts';
import type { TableEntry } from '../releases/release.ts';
import type { Workspace } from '../tasks/workspace.ts';
import { pagesOf, pagesOfKeys } from './file-list.ts';
import { type DataFile, type FileKeys, filesOnlyIn, type Manifest } from './manifest.ts';

/** The first and the last bytes of a Parquet file. */
const MAGIC = 'PAR1';

export function damageMessage(store: ObjectStore, objectKey: string): string {
  const advice = '"crisol run --full" writes its table again.';
  return `${store.locate(objectKey)} is missing or damaged. ${advice}`;
}

/**
 * For a statement that failed on one of `files` because that data file is missing or cut
 * short: an error that says so. The store is asked, since a lost connection names the file too.
 */
export async function explainDamage(
  error: unknown,
  lake: Lake,
  files: FileKeys,
): Promise<CrisolError | undefined> {
  const { store } = lake;
  const named = new Set(error instanceof SqlError ? error.parquetFiles : []);
  const suspects: string[] = [];
  for await (const page of pagesOfKeys(lake, named.size ? files : []))
    suspects.push(...page.filter((key) => named.has(key.slice(key.lastIndexOf('/') + 1))));
  for (const objectKey of suspects) {
    if (!TABLE_FOLDERS.some((folder) => objectKey.startsWith(folder))) continue;
    const end = (await store.head(objectKey))?.size ?? 0;
    const tail =
      end > 2 * MAGIC.length && (await store.get(objectKey, { start: end - MAGIC.length, end }));
    if (String(tail) !== MAGIC)
      return new CrisolError(damageMessage(store, objectKey), { cause: error });
  }
  return undefined;
}

/**
 * The keys of the data files that are not as their manifest describes them. It looks at what
 * reading their rows would not show: DuckDB never reads a file's first bytes, and a wrong bound in
 * its footer misleads only a query with a filter.
 */
export async function damagedFiles(
  session: Session,
  lake: Lake,
  { columns, files }: Pick<Manifest, 'columns' | 'files'>,
): Promise<string[]> {
  const { store } = lake;
  const damaged: DataFile[] = [];
  for await (const page of pagesOf(lake, files)) {
    const isWhole = await pLimit(16).map(
      page,
      async ({ objectKey, bytes }) =>
        (await store.head(objectKey))?.size === bytes &&
        String(await store.get(objectKey, { start: 0, end: MAGIC.length })) === MAGIC,
    );
    const whole = page.filter((_, index) => isWhole[index]);
    damaged.push(...filesOnlyIn(page, whole));
    damaged.push(...(await withWrongFooter(session, store, columns, whole)));
  }
  return objectKeysOf(damaged);
}

/** The object keys of the damaged data files of these tables. */
export async function damagedFilesOf(
  workspace: Workspace,
  tables: readonly TableEntry[],
): Promise<string[]> {
  const found = await pLimit(4).map(tables, async (entry) => {
    const manifest = await workspace.lake.manifest(entry.manifest);
    return workspace.session((session) => damagedFiles(session, workspace.lake, manifest));
  });
  return found.flat();
}

/** One unreadable footer fails the statement for all, so the files are halved until it is found. */
async function withWrongFooter(
  session: Session,
  store: ObjectStore,
  columns: readonly Column[],
  files: DataFile[],
): Promise<DataFile[]> {
  const paths = files.map(({ objectKey }) => store.locate(objectKey));
  const stats = await fileStatistics(session, columns, paths).catch(() => undefined);
  if (stats || files.length === 1)
    return files.filter((file, index) => file.stats !== stats?.[index]);
  const half = Math.ceil(files.length / 2);
  return [
    ...(await withWrongFooter(session, store, columns, files.slice(0, half))),
    ...(await withWrongFooter(session, store, columns, files.slice(half))),
  ];
}
