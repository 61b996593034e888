import { rowAllowance } from '../lake/ledger/ledger.ts';
import { Rejection } from './rejection.ts';

const MIB = 2 ** 20;

/** docs/reading-files.md states these. */
export const LIMITS = {
  /** Of one line, record or cell. */
  recordBytes: 8 * MIB,
  /** As many as a sheet can have. */
  columns: 16_384,
  jsonDepth: 64,
  zipEntries: 10_000,
  /** A zip inside a gzip inside a zip, and no deeper. */
  nesting: 3,
  /** A workbook's rows are streamed, but its shared strings are held in memory. */
  sharedStringBytes: 512 * MIB,
  /** An .xls is held in memory whole. */
  xlsBytes: 256 * MIB,
  sheetRows: 2 ** 24,
  /** Ranges of merged cells in one sheet. */
  merges: 2_000_000,
  /** How far down a header is looked for. */
  titleRows: 100,
  /** So many unreadable rows, before any that loads, reject a file at once. */
  leadingBadRows: 100_000,
  /** Each record of unpivoted JSON takes this many values of `_order`. */
  unpivotedKeys: 512,
} as const;

export function inMib(bytes: number): string {
  return `${Math.round(bytes / MIB).toLocaleString('en')} MiB`;
}

export function recordTooLong(line: number): Rejection {
  return new Rejection(
    `the record at line ${line} is longer than the limit of ${inMib(LIMITS.recordBytes)}. ` +
      'Check that the file is a table with a record to a line, or shorten the cell.',
  );
}

export function tooMany(things: string, limit: number, advice: string): Rejection {
  return new Rejection(
    `it has more ${things} than the limit of ${limit.toLocaleString('en')}. ${advice}`,
  );
}

export function tooManyColumns(): Rejection {
  return tooMany('columns', LIMITS.columns, 'Export fewer columns.');
}

const FOR_ITS_SIZE = 'the limit for a file of its size. Send it unpacked, or in parts.';

export function checkRowCount(rows: number, fileBytes: number): void {
  if (rows <= rowAllowance(fileBytes)) return;
  throw new Rejection(
    `it has more than ${rowAllowance(fileBytes).toLocaleString('en')} rows, ${FOR_ITS_SIZE}`,
  );
}

/**
 * What one file may unpack to, over all its entries. A real table shrinks about tenfold when it is
 * packed, and a zip bomb a thousandfold.
 */
export class UnpackBudget {
  private readonly limit: number;
  private used = 0;

  constructor(private readonly packedBytes: number) {
    this.limit = Math.min(Math.max(packedBytes * 200, 512 * MIB), 32 * 1024 * MIB);
  }

  checkRows(rows: number): void {
    checkRowCount(rows, this.packedBytes);
  }

  spend(bytes: number): void {
    this.used += bytes;
    if (this.used <= this.limit) return;
    throw new Rejection(`it unpacks to more than ${inMib(this.limit)}, ${FOR_ITS_SIZE}`);
  }
}
