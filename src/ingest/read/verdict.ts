import type { FileAccounting } from '../../lake/tables/manifest.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import {
  type Conventions,
  dateInName,
  decideConventions,
  needsFullCount,
  wasMisread,
} from '../cells/conventions.ts';
import { mergeEvidence } from '../cells/evidence.ts';
import { checkRowCount } from '../limits.ts';
import { Rejection, within } from '../rejection.ts';
import type { FileRange, RangeReport, StoredFile, TableReport } from './specs.ts';

/** So few bad rows never reject a file, however short it is. */
const TOLERATED_ROWS = 10;

type Rereading = Pick<FileRange, 'countAll' | 'conventions'>;

export interface Accepted {
  accounting: FileAccounting;
  /** Where the first quarantined row is, and why. It may quote a cell. */
  firstBadRow?: string;
}

export type Verdict =
  | Accepted
  | { rejection: string }
  /** The file must be read again, in this way. */
  | { again: Rereading };

/** The decisions that need the whole of a file, from the reports of its ranges. */
export function verdictOn(
  { file, conventions }: FileRange,
  reports: readonly RangeReport[],
  source: CompiledSource,
): Verdict {
  const rejection = reports.find((report) => report.rejection !== undefined)?.rejection;
  if (rejection !== undefined) return { rejection };
  const fileRanges = reports.flatMap(({ tables }) => tables);
  const tables = reports.length > 1 ? [joinRanges(fileRanges, source)] : fileRanges;
  try {
    const again = conventions ? undefined : rereading(file, tables, source);
    if (again) return { again };
    const accounting = sumAccounting(tables);
    checkRowCount(accounting.read, file.bytes);
    const { place = null, firstBad } = tables.find((table) => table.firstBad) ?? {};
    const firstBadRow = firstBad && within(place, `at line ${firstBad.line} (${firstBad.reason})`);
    checkBadRows({ accounting, firstBadRow }, tables, source);
    return { accounting, firstBadRow };
  } catch (error) {
    if (!(error instanceof Rejection)) throw error;
    return { rejection: error.message };
  }
}

/** How to read the file again, if the conventions that were assumed for it are wrong or in doubt. */
function rereading(
  file: StoredFile,
  tables: readonly TableReport[],
  source: CompiledSource,
): Rereading | undefined {
  const conventions: Conventions[] = [];
  for (const { place, evidence } of tables) {
    if (needsFullCount(evidence)) return { countAll: true };
    try {
      conventions.push(conventionsOf({ place, evidence }, file, source));
    } catch (error) {
      throw error instanceof Rejection ? new Rejection(within(place, error.message)) : error;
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
  { place, evidence }: Pick<TableReport, 'place' | 'evidence'>,
  { path, fileDate }: Pick<StoredFile, 'path' | 'fileDate'>,
  { name, read }: CompiledSource,
): Conventions {
  const nameDate = dateInName(place ?? '') ?? fileDate ?? dateInName(path);
  return decideConventions(evidence, { sourceName: name, read, nameDate });
}

function joinRanges(ranges: readonly TableReport[], { columns }: CompiledSource): TableReport {
  const evidence = mergeEvidence(ranges.flatMap((range) => range.evidence));
  return {
    place: null,
    accounting: sumAccounting(ranges),
    evidence: columns.flatMap(({ name }) => evidence.filter(({ column }) => column === name)),
    firstBad: ranges.find(({ firstBad }) => firstBad)?.firstBad,
  };
}

function sumAccounting(tables: readonly TableReport[]): FileAccounting {
  const all = tables.map(({ accounting }) => accounting);
  const sum = (count: 'read' | 'loaded' | 'quarantined' | 'skipped' | 'nulled'): number =>
    all.reduce((total, accounting) => total + accounting[count], 0);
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

function checkBadRows(
  { accounting: { loaded, quarantined }, firstBadRow }: Accepted,
  tables: readonly TableReport[],
  source: CompiledSource,
): void {
  const { maxBadRows } = source.read;
  // Erasing good rows must not tip a file over the limit.
  const rows = tables.reduce((sum, { erased = 0 }) => sum + erased, loaded + quarantined);
  if (quarantined <= TOLERATED_ROWS || quarantined / rows <= maxBadRows) return;
  throw new Rejection(
    `${quarantined.toLocaleString('en')} of its ${rows.toLocaleString('en')} rows cannot be read, more than the ` +
      `${Number((maxBadRows * 100).toFixed(4))}% that maxBadRows allows. The first is ${firstBadRow}. ` +
      `Correct the file or the columns of the source "${source.name}", or raise its maxBadRows.`,
  );
}
