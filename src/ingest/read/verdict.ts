import type { FileAccounting } from '../../lake/tables/manifest.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import { type Choice, type Evidence, mergeEvidence, proofsOf } from '../cells/evidence.ts';
import { dateInName, settle } from '../cells/settle.ts';
import { checkRowCount } from '../limits.ts';
import { Rejection, within } from '../rejection.ts';
import type { FileRange, RangeReport, StoredFile, TableReport } from './specs.ts';

/** So few bad rows never reject a file, however short it is. */
const TOLERATED_ROWS = 10;

type Rereading = Pick<FileRange, 'countAll' | 'settled'>;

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
  { file, settled }: FileRange,
  reports: readonly RangeReport[],
  source: CompiledSource,
): Verdict {
  const rejection = reports.find((report) => report.rejection !== undefined)?.rejection;
  if (rejection !== undefined) return { rejection };
  const fileRanges = reports.flatMap(({ tables }) => tables);
  const tables = reports.length > 1 ? [joinRanges(fileRanges, source)] : fileRanges;
  try {
    const again = settled ? undefined : rereading(file, tables, source);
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
  const settled: Record<string, Choice>[] = [];
  for (const { place, evidence } of tables) {
    if (evidence.some((column) => isInDoubt(column, evidence))) return { countAll: true };
    try {
      settled.push(conventionsOf({ place, evidence }, file, source));
    } catch (error) {
      throw error instanceof Rejection ? new Rejection(within(place, error.message)) : error;
    }
  }
  const misread = tables.some(({ evidence }, index) =>
    evidence.some(({ column, used }) =>
      used.some((choice) => choice !== (settled[index]?.[column] ?? choice)),
    ),
  );
  return misread ? { settled, countAll: false } : undefined;
}

/**
 * The date order or decimal mark of each of a table's columns that depend on one. Throws a
 * `Rejection` where nothing tells.
 */
export function conventionsOf(
  { place, evidence }: Pick<TableReport, 'place' | 'evidence'>,
  { path, fileDate }: Pick<StoredFile, 'path' | 'fileDate'>,
  { name, read }: CompiledSource,
): Record<string, Choice> {
  const nameDate = dateInName(place ?? '') ?? fileDate ?? dateInName(path);
  return settle(evidence, { sourceName: name, read, nameDate });
}

/** Partial evidence will do while no cell speaks against it, and nothing hangs on a proof that it may have missed. */
function isInDoubt({ setting, partial }: Evidence, evidence: readonly Evidence[]): boolean {
  const peers = evidence.filter((column) => column.setting === setting);
  const wantsProof = setting === 'decimalMark' && peers.some(({ customary }) => !customary);
  return partial.some(
    (choice) => proofsOf(peers, choice ? 0 : 1) > 0 || (wantsProof && !proofsOf(peers, choice)),
  );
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
