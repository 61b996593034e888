// Compares the loaded rows of some files. Nothing says for certain which row of one file is which
// row of another, so rows are paired in several ways at once (by all columns, by a key, by all but
// one), and a judge decides by the counts.
import type { LedgerFile } from '../../lake/ledger/ledger-files.ts';
import { perform } from '../../lake/tasks/planning.ts';
import type { Planner } from '../../lake/tasks/task.ts';
import { isIdentifier } from '../../pipeline/declare/identifier.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import { sqlTypeOf } from '../../pipeline/declare/value-type.ts';
import type { Arrivals } from './judge.ts';
import { type Matching, type Overlap, overlapTask } from './overlap-task.ts';

export type Column = CompiledSource['columns'][number];

/** Past this many hashes, a comparison counts a sample of the values, which bounds its memory. */
const MOST_HASHES = 2_000_000;
/** DuckDB needs memory for each column, however few the rows, so wider files are cut to this. */
const MOST_COLUMNS = 200;

/** What two files have in common under one way of matching rows. */
export interface Match {
  /** The rows of the earlier file, of the later one, and that pair up. They may be of a sample. */
  earlier: number;
  later: number;
  shared: number;
  /** No two rows of one file match each other. */
  isUnique: boolean;
  /** The shared rows have all moved towards one end, as in a window that slides. */
  hasSlid: boolean;
}

/** The rows of some files, matched in several ways. Files are given by their place in the list. */
export class RowComparison {
  private readonly counts: Map<string, Overlap['counts'][number]>;
  private readonly shared: Map<string, Overlap['shared'][number]>;

  constructor(
    matchings: readonly Matching[],
    readonly overlap: Overlap,
  ) {
    this.counts = new Map(
      overlap.counts.map((count) => [
        JSON.stringify([matchings[count.matching], count.file]),
        count,
      ]),
    );
    this.shared = new Map(
      overlap.shared.map((pair) => [
        JSON.stringify([matchings[pair.matching], pair.earlier, pair.file]),
        pair,
      ]),
    );
  }

  match(matching: Matching, earlier = 0, later = 1): Match {
    const [a, b] = [earlier, later].map((file) => this.countOf(matching, file));
    const {
      rows = 0,
      startShift = 0,
      endShift = 0,
    } = this.shared.get(JSON.stringify([matching, earlier, later])) ?? {};
    return {
      earlier: a?.rows ?? 0,
      later: b?.rows ?? 0,
      shared: rows,
      isUnique: a !== undefined && a.rows === a.values && b?.rows === b?.values,
      hasSlid: startShift * endShift < 0,
    };
  }

  /** How many rows of a file differ from each other. */
  valuesIn(matching: Matching, file: number): number {
    return this.countOf(matching, file)?.values ?? 0;
  }

  /** Whether all of a file's rows match each other, and are more than one. */
  isConstant(matching: Matching, file: number): boolean {
    const count = this.countOf(matching, file);
    return count?.values === 1 && count.rows > 1;
  }

  rangeOf({ name }: Column): Overlap['ranges'][number] | undefined {
    return this.overlap.ranges.find(({ column }) => column === name);
  }

  private countOf(matching: Matching, file: number): Overlap['counts'][number] | undefined {
    return this.counts.get(JSON.stringify([matching, file]));
  }
}

export async function* planRowComparison(
  { table }: Arrivals,
  files: readonly LedgerFile[],
  columns: readonly Column[],
  matchings: readonly Matching[],
  { ranged = [], exact = false }: { ranged?: readonly Column[]; exact?: boolean } = {},
): Planner<RowComparison> {
  const rows = files.reduce((sum, { seq }) => sum + (table.accountingOf(seq)?.loaded ?? 0), 0);
  const overlap = yield* perform(overlapTask, 'bronze', table.table.name, {
    rows: await table.rowsOf(files),
    columns: columns.map(({ name, type }) => ({ name, type: sqlTypeOf(type) })),
    matchings: [...matchings],
    sampling: exact ? 1 : Math.max(1, Math.ceil((rows * matchings.length) / MOST_HASHES)),
    ranged: ranged.map(({ name }) => name),
  });
  return new RowComparison(matchings, overlap);
}

/** The declared columns that all of these files have, as far as they are compared. */
export function commonColumns({ source, table }: Arrivals, files: readonly LedgerFile[]): Column[] {
  const missing = new Set(
    files.flatMap(({ seq }) => table.accountingOf(seq)?.missingColumns ?? []),
  );
  return source.columns.filter(({ name }) => !missing.has(name)).slice(0, MOST_COLUMNS);
}

export function by(columns: readonly Column[]): Matching {
  return { by: columns.map(({ name }) => name) };
}

/** Whether it dates a row. Dates are often declared as text, or as numbers like 20250314. */
export function isMoment({ name, type }: Column): boolean {
  if (type === 'date' || type === 'timestamp') return true;
  return (
    (type === 'text' || type === 'integer') &&
    /(^|_)(date|day|week|month|period|fecha)(_id|_key)?$/.test(name)
  );
}

/** The columns that may tell which row is which, if they turn out to be unique. */
export function identifiersIn(columns: readonly Column[]): Column[] {
  const isLeading = (column: Column): boolean =>
    column === columns[0] && ['text', 'integer'].includes(column.type);
  return columns.filter(
    (column) => !isMoment(column) && (isIdentifier(column) || isLeading(column)),
  );
}

/**
 * Ways to pair a row with its corrected self: by all columns but one value, or by all but its
 * numbers. A row with another date or identifier is never taken for the same row.
 */
export function looseMatchings(columns: readonly Column[]): Matching[] {
  const identifiers = identifiersIn(columns);
  const values = columns.filter((column) => !isMoment(column) && !identifiers.includes(column));
  const labels = columns.filter((column) => !values.includes(column) || column.type === 'text');
  return [
    ...(columns.length > 1 ? values.map(({ name }) => ({ ignoring: name })) : []),
    ...(labels.length ? [by(labels)] : []),
  ];
}
