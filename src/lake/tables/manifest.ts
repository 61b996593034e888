import * as z from 'zod';
import { TableColumn } from '../../pipeline/compiled.ts';
import type { SnapshotPart } from '../../pipeline/history.ts';
import { objectKeysOf } from '../../storage/object-store.ts';

export const DataFile = z.object({
  objectKey: z.string(),
  rows: z.int(),
  bytes: z.int(),
  /** Each partition column's value as text. */
  partition: z.record(z.string(), z.string().nullable()),
  /** Delta's per-file statistics, as the JSON text that goes into the log. */
  stats: z.string(),
  /**
   * In bronze and its quarantine: the ledger numbers of the source files whose rows it may hold.
   */
  arrivals: z.array(z.int()).optional(),
  /** In a filter-copy: the object key of the input's file that has the same bytes. */
  copyOf: z.string().optional(),
});
export type DataFile = z.infer<typeof DataFile>;

/**
 * Stands for the entries of some data files, which are an object of their own. It says enough of
 * them that most work need not read them. See file-list.ts.
 */
export const Segment = z.object({
  segmentKey: z.string(),
  /** Unless it stands for all of that object's entries: a 1 for each that it does, and else a 0. */
  mask: z.string().optional(),
  count: z.int(),
  /** The length of the entries as JSON. */
  size: z.int(),
  rows: z.int(),
  /** Those of its smallest file. */
  fewestRows: z.int(),
  /** The least and the greatest of the files' names, without their folders. */
  names: z.tuple([z.string(), z.string()]),
  /** The columns that are known to hold no null. */
  filled: z.array(z.string()),
  /** The least and the greatest of the files' `arrivals`. */
  arrivals: z.tuple([z.int(), z.int()]).optional(),
});
export type Segment = z.infer<typeof Segment>;

export const FileSegment = z.compile(z.array(DataFile));

/** Data files in the order in which they were written, each of them once. */
export const FileList = z.array(z.union([DataFile, Segment]));
export type FileList = z.infer<typeof FileList>;

/** The same, with object keys in place of entries. */
export const FileKeys = z.array(z.union([z.string(), Segment]));
export type FileKeys = z.infer<typeof FileKeys>;

/** What became of one source file's rows: read = loaded + quarantined + skipped. */
export const FileAccounting = z.object({
  read: z.int(),
  loaded: z.int(),
  quarantined: z.int(),
  skipped: z.int(),
  /** Cells that `onInvalid: 'null'` made null. */
  nulled: z.int(),
  /** Optional columns that the file lacks. */
  missingColumns: z.array(z.string()),
  /** Its undeclared headers. */
  extraColumns: z.array(z.string()),
  /** What else its sender should know, such as the zip entries that were passed over. */
  notices: z.array(z.string()).optional(),
});
export type FileAccounting = z.infer<typeof FileAccounting>;

/** A source file whose rows are in a bronze table. */
export const LoadedFile = z.object({
  seq: z.int(),
  /**
   * Its rows have an `_order` from `firstOrder` up to, but not including, `endOrder`. Both are
   * 64-bit integers.
   */
  firstOrder: z.string(),
  endOrder: z.string(),
  accounting: FileAccounting,
  /**
   * In a `_versions` table: the snapshot that it is part of. Absent if a file of the same date or
   * run replaced it.
   */
  snapshot: z.object({ at: z.string(), group: z.string() }).optional(),
});
export type LoadedFile = z.infer<typeof LoadedFile>;

/** One state of one table. It never changes. */
export const Manifest = z.object({
  table: z.string(),
  columns: z.array(TableColumn),
  partitionBy: z.array(z.string()),
  files: FileList,
  /** Only in bronze. */
  loadedFiles: z.array(LoadedFile).optional(),
});
export type Manifest = z.infer<typeof Manifest>;

type Statistics = Partial<Record<'minValues' | 'maxValues' | 'nullCount', Record<string, unknown>>>;

export function rowsIn(files: readonly { rows: number }[]): number {
  return files.reduce((rows, file) => rows + file.rows, 0);
}

/** The files of `a` that are not in `b`. */
export function filesOnlyIn(a: readonly DataFile[], b: readonly DataFile[]): DataFile[] {
  const others = new Set(objectKeysOf(b));
  return a.filter((file) => !others.has(file.objectKey));
}

export function columnsWithoutNulls(file: DataFile): string[] {
  const { nullCount = {} } = JSON.parse(file.stats) as Statistics;
  return Object.keys(nullCount).filter((column) => nullCount[column] === 0);
}

/** The files of a `_versions` table that are part of a snapshot. */
export function snapshotsIn({ loadedFiles = [] }: Manifest): SnapshotPart[] {
  return loadedFiles.flatMap(({ firstOrder, endOrder, snapshot }) =>
    snapshot ? [{ firstOrder, endOrder, ...snapshot }] : [],
  );
}
