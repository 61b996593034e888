// Reads and writes a table's Parquet data files through DuckDB. A file is never changed: each write
// makes new files with unique names, which no reader sees until a release names them.

import { randomUUID } from 'node:crypto';
import pLimit from 'p-limit';
import type { Column, Session } from '../../duckdb/session.ts';
import {
  filePath,
  ident,
  idents,
  join,
  type Sql,
  type SqlValue,
  sql,
  verbatim,
} from '../../duckdb/sql.ts';
import { CrisolError } from '../../errors.ts';
import { DISPOSABLE, type ObjectStore } from '../../storage/object-store.ts';
import { mediumOf } from '../../storage/open-store.ts';
import { fileStatistics } from '../delta/statistics.ts';
import { tablePrefix } from '../object-keys.ts';
import type { Workspace } from '../tasks/workspace.ts';
import type { DataFile } from './manifest.ts';

/** No table's column can have this name. */
export const FILE_INDEX: Sql = ident('#file');

/**
 * A UUID of version 7, which begins with the time. A range of names then tells cheaply that two
 * lists share no file. A wrong clock costs only that saving.
 */
export function newFileName(): string {
  const time = Date.now().toString(16).padStart(12, '0');
  return `${time.slice(0, 8)}-${time.slice(8)}-7${randomUUID().slice(15)}`;
}

// Delta's first protocol has only zoned timestamps, so files hold TIMESTAMPTZ while SQL sees
// TIMESTAMP in UTC. Going through microseconds keeps ICU's calendar, which is many times slower,
// out of both directions.

/**
 * A SELECT of the rows in these data files. `withFile` adds `FILE_INDEX`, the index of each row's
 * file in the list.
 */
export function readDataFiles(
  store: ObjectStore,
  columns: readonly Column[],
  objectKeys: readonly string[],
  { withFile = false } = {},
): Sql {
  if (!objectKeys.length) {
    const nulls = columns.map(({ name, type }) => sql`NULL::${verbatim(type)} AS ${ident(name)}`);
    return sql`SELECT ${nulls}${withFile ? sql`, 0 AS ${FILE_INDEX}` : sql``} WHERE false`;
  }
  const shown = columns.map(({ name, type }) =>
    type === 'TIMESTAMP'
      ? sql`make_timestamp(epoch_us(${ident(name)})) AS ${ident(name)}`
      : ident(name),
  );
  const paths = objectKeys.map((objectKey) => store.locate(objectKey));
  return withFile
    ? readWithFile(shown, columns, paths)
    : sql`SELECT ${shown} FROM ${parquetIn(paths)}`;
}

export function parquetIn(paths: readonly string[]): Sql {
  return sql`read_parquet([${paths.map(filePath)}], hive_partitioning = false)`;
}

/**
 * DuckDB's own `file_index` and `file_row_number` are hidden by a table's columns of those names.
 */
function hides(columns: readonly Column[], name: 'file_index' | 'file_row_number'): boolean {
  return columns.some((column) => column.name === name);
}

function readWithFile(
  shown: readonly Sql[],
  columns: readonly Column[],
  paths: readonly string[],
  where: Sql = sql`true`,
): Sql {
  const from = (index: SqlValue, some: readonly string[]): Sql =>
    sql`SELECT ${shown}, ${index}::INTEGER AS ${FILE_INDEX} FROM ${parquetIn(some)} WHERE ${where}`;
  if (!hides(columns, 'file_index')) return from(sql`file_index`, paths);
  return join(
    paths.map((path, index) => from(index, [path])),
    sql` UNION ALL `,
  );
}

export interface DataFileTarget {
  table: string;
  columns: readonly Column[];
  partitionBy: readonly string[];
  fileRows: number;
  /**
   * The rows will fill several files. Each thread then writes its own, as threads that share one
   * overfill it.
   */
  perThread?: boolean;
  /** The rows are so few that fresh memory for the writer would cost much of the time. */
  small?: boolean;
  /** No text column is expected to need a large dictionary. */
  fewTexts?: boolean;
  /** Sort the rows by partition first. */
  sorted?: boolean;
  /** For some columns, another type that Parquet stores in the same way. */
  writtenAs?: ReadonlyMap<string, string>;
}

/**
 * DuckDB tries a dictionary on every column of every row group. Giving up sooner saves time, and
 * costs little space.
 */
const ROW_GROUPS = {
  usual: { rows: 122_880, dictionary: 12_288 },
  small: { rows: 30_720, dictionary: 8000 },
};

/**
 * Numbers gain little from a larger dictionary, and trying for it takes a fifteenth of the time to
 * write them.
 */
const SMALL_DICTIONARY = 4096;

/**
 * The writer holds a row group and a dictionary for every column at once, so both shrink past this
 * width.
 */
const MOST_COLUMNS_IN_FULL = 100;

function rowGroupOf(
  { columns, fewTexts }: DataFileTarget,
  size: keyof typeof ROW_GROUPS,
): { rows: number; encoding: Sql } {
  const share = Math.min(1, MOST_COLUMNS_IN_FULL / columns.length);
  const { rows, dictionary } = ROW_GROUPS[size];
  const limit = Math.ceil((fewTexts ? SMALL_DICTIONARY : dictionary) * share);
  // Left to itself, DuckDB starts each dictionary of text at 1 MiB.
  const texts =
    share < 1 ? sql`, STRING_DICTIONARY_PAGE_SIZE_LIMIT ${Math.ceil(2 ** 20 * share)}` : sql``;
  return {
    rows: Math.ceil(rows * share),
    encoding: sql`DICTIONARY_SIZE_LIMIT ${limit}, WRITE_BLOOM_FILTER false${texts}`,
  };
}

/**
 * Whether the footers of these data files show that each text column fits a small dictionary with
 * room to spare.
 */
export async function haveFewTexts(
  session: Session,
  store: ObjectStore,
  objectKeys: readonly string[],
): Promise<boolean> {
  if (!objectKeys.length) return false;
  // DuckDB counts a column's values only where it gave it a dictionary.
  return !(await session.count(sql`
    SELECT count(*)
    FROM parquet_metadata([${objectKeys.map((objectKey) => filePath(store.locate(objectKey)))}])
    WHERE type = 'BYTE_ARRAY' AND stats_null_count < num_values
      AND (stats_distinct_count <= ${SMALL_DICTIONARY / 2}) IS NOT TRUE`));
}

interface Written {
  filename: string;
  count: string;
  file_size_bytes: string;
}

/**
 * Writes the target's columns of a query as new, uniquely named data files, in no set order. No
 * rows, no file.
 */
export async function writeDataFiles(
  session: Session,
  workspace: Workspace,
  target: DataFileTarget,
  query: Sql,
): Promise<DataFile[]> {
  await session.makeRoomFor(target.columns.length);
  const stored = target.columns.map(({ name, type }) => {
    const value = sql`CAST(${ident(name)} AS ${verbatim(target.writtenAs?.get(name) ?? type)})`;
    const written = type === 'TIMESTAMP' ? zoned(value, `${target.table}.${name}`) : value;
    return sql`${written} AS ${ident(name)}`;
  });
  const order = target.sorted ? sql`ORDER BY ${idents(target.partitionBy)}` : sql``;
  const write = target.partitionBy.length ? writePartitioned : writeFlat;
  return write(session, workspace, target, sql`SELECT ${stored} FROM (${query}) ${order}`);
}

function zoned(timestamp: Sql, column: string): Sql {
  const message =
    `${column} holds an infinite timestamp, which Delta cannot. ` +
    'Use null, or a day such as 9999-12-31.';
  return sql`CASE WHEN isinf(${timestamp}) THEN error(${message})
    ELSE make_timestamptz(epoch_us(${timestamp})) END`;
}

async function writeFlat(
  session: Session,
  { store }: Workspace,
  target: DataFileTarget,
  rows: Sql,
): Promise<DataFile[]> {
  const prefix = tablePrefix(target.table);
  const group = rowGroupOf(target, target.small ? 'small' : 'usual');
  mediumOf(store.root).prepareFolder(store.locate(prefix));
  const written = await session.rows<Written>(sql`
    COPY (${rows}) TO ${store.locate(prefix.slice(0, -1))} (FORMAT parquet, RETURN_STATS,
      OVERWRITE_OR_IGNORE, FILENAME_PATTERN ${`${newFileName()}-{i}`},
        ROW_GROUP_SIZE ${Math.min(target.fileRows, group.rows)},
      ROW_GROUPS_PER_FILE ${Math.ceil(target.fileRows / group.rows)},
        PER_THREAD_OUTPUT ${target.perThread ?? false}, ${group.encoding})`);
  const keyOf = ({ filename }: Written): string => prefix + filename.split(/[\\/]/).at(-1);
  const empty = written.filter((file) => file.count === '0');
  if (empty.length) await store.delete(empty.map(keyOf));
  const files = written.filter((file) => file.count !== '0');
  const stats = await fileStatistics(
    session,
    target.columns,
    files.map((file) => store.locate(keyOf(file))),
  );
  return files.map((file, index) => dataFile(keyOf(file), file, {}, stats[index]));
}

/**
 * By way of scratch: straight to S3, DuckDB would hold a large upload buffer for every partition at
 * once.
 */
function writePartitioned(
  session: Session,
  workspace: Workspace,
  target: DataFileTarget,
  rows: Sql,
): Promise<DataFile[]> {
  const { table, columns, partitionBy } = target;
  const group = rowGroupOf(target, 'usual');
  return workspace.withScratch(async (folder) => {
    const files = await session.rows<Written>(sql`
      COPY (${rows}) TO ${folder} (FORMAT parquet, RETURN_STATS,
        PARTITION_BY (${idents(partitionBy)}), WRITE_PARTITION_COLUMNS, FILENAME_PATTERN '{uuid}',
        ROW_GROUP_SIZE ${group.rows}, ${group.encoding})`);
    if (!files.length) return [];
    const paths = files.map((file) => file.filename);
    const stats = await fileStatistics(session, columns, paths);
    // The folder names cannot tell null from the text "NULL", so the values are read from each
    // file's first row.
    const values = sql`[${partitionBy.map((name) => sql`${ident(name)}::VARCHAR`)}] AS "#values"`;
    const isFirst = hides(columns, 'file_row_number') ? sql`true` : sql`file_row_number = 0`;
    const firsts = await session.rows<{ values: (string | null)[] }>(sql`
      SELECT any_value("#values") AS values
      FROM (${readWithFile([values], columns, paths, isFirst)})
      GROUP BY ${FILE_INDEX} ORDER BY ${FILE_INDEX}`);
    return pLimit(8).map(files, async (file, index) => {
      const partition = Object.fromEntries(
        partitionBy.map((name, at) => [name, firsts[index]?.values[at] ?? null]),
      );
      const prefix = tablePrefix(table) + partitionFolders(table, partition);
      const objectKey = `${prefix}${newFileName()}.parquet`;
      await workspace.store.moveIn(objectKey, file.filename, DISPOSABLE);
      return dataFile(objectKey, file, partition, stats[index]);
    });
  });
}

/**
 * Polars takes a value from its folder's name and not from the log, so the name must hold all of
 * it.
 */
function partitionFolders(table: string, partition: DataFile['partition']): string {
  return Object.entries(partition)
    .map(([name, value]) => {
      if (value === '') {
        throw new CrisolError(
          `${table}: the partition column "${name}" holds empty text, which Delta readers ` +
            'take for null. ' +
            `Select nullif(${name}, '') or give such rows a name.`,
        );
      }
      const escaped = encodeURIComponent(value ?? '__HIVE_DEFAULT_PARTITION__').replace(
        /[!'()*.~]/g,
        (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
      );
      const folder = `${name}=${escaped}`;
      if (folder.length > 255)
        throw new CrisolError(
          `${table}: a value of "${name}" is too long to name a folder. ` +
            'Partition by a shorter column.',
        );
      return `${folder}/`;
    })
    .join('');
}

function dataFile(
  objectKey: string,
  file: Written,
  partition: DataFile['partition'],
  stats?: string,
): DataFile {
  const rows = Number(file.count);
  return {
    objectKey,
    rows,
    bytes: Number(file.file_size_bytes),
    partition,
    stats: stats ?? `{"numRecords":${rows}}`,
  };
}
