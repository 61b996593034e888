// The decisions that need the whole of a file, made from the reports of its tables or ranges:
// whether it is accepted, rejected, or must be read again with what the first reading found.
import type { FileAccounting } from '../../lake/tables/manifest.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import {
  type Conventions,
  dateInName,
  decideConventions,
  needsFullCount,
  wasMisread,
} from '../cells/conventions.ts';
import { type Evidence, mergeEvidence, proofsOf } from '../cells/evidence.ts';
import { checkRowCount, LIMITS } from '../limits.ts';
import { Rejection, within } from '../rejection.ts';
import type { FileRange, RangeReport, StoredFile, TableReport } from './specs.ts';

/** So few bad rows never reject a file, however short it is. */
const TOLERATED_ROWS = 10;

type Rereading = Pick<FileRange, 'countAll' | 'conventions' | 'isReport' | 'readAll'>;

type TableEvidence = Pick<TableReport, 'place' | 'evidence' | 'spareEvidence'>;

export interface Accepted {
  accounting: FileAccounting;
  /** Where the first unreadable row is, and why. It may quote a cell. */
  firstBadRow?: string;
}

export type Verdict =
  | Accepted
  | { rejection: string }
  /** The file must be read again, in this way. */
  | { again: Rereading };

export function verdictOn(
  { file, conventions }: FileRange,
  reports: readonly RangeReport[],
  source: CompiledSource,
): Verdict {
  const rejection = reports.find((report) => report.rejection !== undefined)?.rejection;
  if (rejection !== undefined) return { rejection };
  const parts = reports.flatMap(({ tables }) => tables);
  const stops = reports.map(({ stopped }) => stopped);
  if (stops.includes('needs survey') || parts.some(({ needsSurvey }) => needsSurvey))
    return { again: { isReport: true } };
  const { place = null, firstBad } = parts.find((table) => table.firstBad) ?? {};
  const firstBadRow = firstBad && within(place, `at line ${firstBad.line} (${firstBad.reason})`);
  const tooManyBad = (finding: string, remedy: string): Verdict => ({
    rejection:
      `${finding}. The first is ${firstBadRow}. ` +
      `Correct the file or the columns of the source "${source.name}", or ${remedy}.`,
  });
  if (failsFromStart(parts, file, source)) {
    const finding = `none of its first ${figure(LIMITS.leadingBadRows)} rows can be read`;
    return tooManyBad(finding, 'set its maxBadRows: 1');
  }
  if (stops.includes('rows all fail')) return { again: { readAll: true } };

  const tables = reports.length > 1 ? [joinRanges(parts, source)] : parts;
  try {
    const again = conventions ? undefined : rereading(file, tables, source);
    if (again) return { again };
    const accounting = sumAccounting(parts);
    checkRowCount(accounting.read, file.bytes);
    const { maxBadRows } = source.read;
    const bad = sumOf(parts, ({ badRows }) => badRows);
    // Erasing good rows must not tip a file over the limit.
    const rows = accounting.loaded + accounting.quarantined + sumOf(parts, ({ erased }) => erased);
    // Format 1 accepted the file, and may have seen fewer bad rows in it, as under a merged cell.
    const isSpared = file.isFormat1 && accounting.loaded > 0;
    if (isSpared || bad <= TOLERATED_ROWS || bad / rows <= maxBadRows)
      return { accounting, firstBadRow };
    return tooManyBad(
      `${figure(bad)} of its ${figure(rows)} rows cannot be read, more than the ` +
        `${Number((maxBadRows * 100).toFixed(4))}% that maxBadRows allows`,
      'raise its maxBadRows',
    );
  } catch (error) {
    if (!(error instanceof Rejection)) throw error;
    return { rejection: error.message };
  }
}

/**
 * Whether so many rows fail before the first that loads that the rest need not be read. A file that
 * was accepted before this rule, or has lost good rows to an erasure, is spared.
 */
export function failsFromStart(
  tables: readonly TableReport[],
  { isFormat1 }: StoredFile,
  { read }: CompiledSource,
): boolean {
  if (isFormat1 || read.maxBadRows === 1) return false;
  let bad = 0;
  for (const { leadingBadRows, accounting, erased } of tables) {
    if (erased) return false;
    bad += leadingBadRows;
    if (accounting.loaded) break;
  }
  return bad >= LIMITS.leadingBadRows;
}

/** How to read the file again, if the conventions assumed for it are wrong or in doubt. */
function rereading(
  file: StoredFile,
  tables: readonly TableEvidence[],
  source: CompiledSource,
): Rereading | undefined {
  const conventions: Conventions[] = [];
  for (const table of tables) {
    if (needsFullCount(evidenceOf(table))) return { countAll: true };
    try {
      conventions.push(conventionsOf(table, file, source));
    } catch (error) {
      throw error instanceof Rejection ? new Rejection(within(table.place, error.message)) : error;
    }
  }
  const misread = tables.some(({ evidence }, index) => wasMisread(evidence, conventions[index]));
  return misread ? { conventions, countAll: false } : undefined;
}

/**
 * The date order or decimal mark of each of a table's columns that depend on one. Throws a
 * `Rejection` where nothing tells.
 */
export function conventionsOf(
  table: TableEvidence,
  { path, fileDate }: Pick<StoredFile, 'path' | 'fileDate'>,
  { name, read }: CompiledSource,
): Conventions {
  const nameDate = dateInName(table.place ?? '') ?? fileDate ?? dateInName(path);
  return decideConventions(evidenceOf(table), { sourceName: name, read, nameDate });
}

/** A total of 2.468,00 shows how to read the 1.234 above it, if no row of data does. */
function evidenceOf({ evidence, spareEvidence }: TableEvidence): Evidence[] {
  const proves = (column: Evidence): boolean => proofsOf([column], 0) + proofsOf([column], 1) > 0;
  const isNeeded = ({ setting }: Evidence): boolean => {
    const peers = evidence.filter((column) => column.setting === setting);
    return peers.length > 0 && !peers.some(proves);
  };
  const spare = spareEvidence.filter((column) => proves(column) && isNeeded(column));
  return spare.length ? mergeEvidence([...evidence, ...spare]) : evidence;
}

function joinRanges(ranges: readonly TableReport[], { columns }: CompiledSource): TableEvidence {
  const join = (kind: 'evidence' | 'spareEvidence'): Evidence[] => {
    const merged = mergeEvidence(ranges.flatMap((range) => range[kind]));
    return columns.flatMap(({ name }) => merged.filter(({ column }) => column === name));
  };
  return { place: null, evidence: join('evidence'), spareEvidence: join('spareEvidence') };
}

const figure = (count: number): string => count.toLocaleString('en');

function sumOf(tables: readonly TableReport[], countIn: (table: TableReport) => number): number {
  return tables.reduce((sum, table) => sum + countIn(table), 0);
}

function sumAccounting(tables: readonly TableReport[]): FileAccounting {
  const all = tables.map(({ accounting }) => accounting);
  const sum = (count: 'read' | 'loaded' | 'quarantined' | 'skipped' | 'nulled'): number =>
    sumOf(tables, ({ accounting }) => accounting[count]);
  return {
    read: sum('read'),
    loaded: sum('loaded'),
    quarantined: sum('quarantined'),
    skipped: sum('skipped'),
    nulled: sum('nulled'),
    missingColumns: [...new Set(all.flatMap(({ missingColumns }) => missingColumns))],
    extraColumns: [...new Set(all.flatMap(({ extraColumns }) => extraColumns))],
    ...(all[0]?.notices && { notices: [...new Set(all[0].notices)] }),
  };
}
