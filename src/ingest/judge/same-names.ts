// A file sent again under its name replaces its own rows. That is right for a correction, and loses
// data if it is the next day's export or a window that has rolled on. Unless the source or a date
// in the name says which it is, the two files' rows are compared, and the first answer decides:
//
//   1. Is every earlier record still there, perhaps with other values?       a correction
//   2. Do the files differ only in one column of dates or identifiers?       a correction
//   3. Have the oldest dates, lowest identifiers or first rows gone?         not a correction
//   4. Is there no date, and has nearly every figure changed?                not a correction
//   5. Are at least half of the earlier records still there?                 a correction
//
// Any other file is rejected.

import type { LedgerFile } from '../../lake/ledger/ledger-files.ts';
import { together } from '../../lake/tasks/planning.ts';
import type { Planner } from '../../lake/tasks/task.ts';
import { type Arrivals, type Rejections, replacements, withdrawCommand } from './judge.ts';
import { hasDateInName } from './name-dates.ts';
import type { Matching } from './overlap-task.ts';
import {
  by,
  type Column,
  commonColumns,
  identifiersIn,
  isMoment,
  looseMatchings,
  type Match,
  planRowComparison,
  type RowComparison,
} from './row-comparison.ts';
import { declaredKeys } from './source-keys.ts';

export async function* judgeSameNames(arrivals: Arrivals): Planner<Rejections> {
  const { source, files } = arrivals;
  if (source.mode !== 'append' || source.onSameName || arrivals.isFetched) return [];
  const resent = replacements(arrivals).filter(
    ({ file }) => file.fileDate === null && !hasDateInName(file.path),
  );
  if (!resent.length) return [];
  // A copy under another name keeps the earlier file's rows in force.
  const kept = new Set(files.filter(({ state }) => state === 'in force').map(contentOf));
  const doubtful = resent.filter(({ earlier }) => !kept.has(contentOf(earlier)));
  const corrections = yield* together(
    doubtful.map(({ earlier, file }) => isCorrection(arrivals, earlier, file)),
  );
  return doubtful
    .filter((_, index) => !corrections[index])
    .map(({ file, versions }) => [file, reasonFor(source.name, versions)]);
}

function contentOf({ hash, parts }: LedgerFile): string {
  return JSON.stringify([hash, parts]);
}

/** What the earlier file of a name has in common with the new one. */
interface Resend {
  columns: readonly Column[];
  comparison: RowComparison;
  /** Rows that are the same in every column. */
  identical: Match;
  /** By each key of the tables that read the source. Empty unless all are unique in both files. */
  byKeys: Match[];
  /** The first column that is named like an identifier and is unique in both files. */
  identifier?: Column;
  byIdentifier?: Match;
}

async function* isCorrection(
  arrivals: Arrivals,
  earlier: LedgerFile,
  file: LedgerFile,
): Planner<boolean> {
  // An earlier file that cannot be read as the source is now declared has no rows to lose.
  if (!arrivals.table.accountingOf(earlier.seq)?.loaded) return true;
  const pair = [earlier, file];
  const columns = commonColumns(arrivals, pair);
  if (!columns.length) return false;
  // Most files that are sent again have only grown, which this one cheap comparison shows.
  const whole = yield* planRowComparison(arrivals, pair, columns, [by(columns)], { exact: true });
  const identical = whole.match(by(columns));
  if (keepsAll(identical)) return true;

  const keys = declaredKeys(arrivals.pipeline, arrivals.source, columns).map(by);
  const ranged = datesAndIdentifiers(columns);
  const matchings = [
    ...keys,
    ...ranged.flatMap((column) => [by([column]), { ignoring: column.name }]),
    ...looseMatchings(columns),
    ...undatedFigures(columns),
  ];
  const comparison = yield* planRowComparison(arrivals, pair, columns, matchings, { ranged });
  const byKeys = keys.map((key) => comparison.match(key));
  const identifier = identifiersIn(columns).find((one) => comparison.match(by([one])).isUnique);
  const resend: Resend = {
    columns,
    comparison,
    identical,
    byKeys: byKeys.every(({ isUnique }) => isUnique) ? byKeys : [],
    identifier,
    byIdentifier: identifier && comparison.match(by([identifier])),
  };
  if (keepsEveryRecord(resend) || restatesOneColumn(resend)) return true;
  return !hasRolledOn(resend) && !hasOtherFigures(resend) && keepsMostRecords(resend);
}

function datesAndIdentifiers(columns: readonly Column[]): Column[] {
  return [...columns.filter(isMoment), ...identifiersIn(columns)];
}

function keepsEveryRecord({
  columns,
  comparison,
  byKeys,
  byIdentifier,
  identical,
}: Resend): boolean {
  // Line numbers start again in each file, so an undeclared identifier is not proof by itself.
  if (byIdentifier && keepsAll(byIdentifier) && keepsMost(identical)) return true;
  // The same products under nothing but later dates are another day's.
  const dates = columns.filter(isMoment).map((column) => comparison.rangeOf(column));
  if (dates.length && dates.every((range) => range?.behind === identical.earlier)) return false;
  return byKeys.length > 0 && byKeys.every(keepsAll);
}

/** As when every date was a day out, or every identifier has gained a prefix. */
function restatesOneColumn(resend: Resend): boolean {
  const { columns, comparison } = resend;
  return datesAndIdentifiers(columns).some((column) => {
    const rest = comparison.match({ ignoring: column.name });
    if (!rest.isUnique || !keepsAll(rest)) return false;
    // Another column then shows that the rows are still those of the same days.
    if (columns.some((other) => other !== column && isMoment(other))) return true;
    // One date for the whole file that moves on is the next day's export, as of a price list.
    const isOneDate = comparison.valuesIn(by([column]), 0) <= 1;
    return isMoment(column) && !(isOneDate && hasMovedOn(column, resend));
  });
}

function hasRolledOn(resend: Resend): boolean {
  const { columns, identical, byIdentifier } = resend;
  if (columns.some((column) => hasMovedOn(column, resend))) return true;
  return identical.hasSlid && !(byIdentifier && keepsAll(byIdentifier));
}

/** Whether a date or the identifier has lost its lowest values and gained higher ones. */
function hasMovedOn(column: Column, { comparison, identical, identifier }: Resend): boolean {
  const { behind = 0, ahead = 0 } = comparison.rangeOf(column) ?? {};
  if (!isMoment(column)) return column === identifier && behind > 0 && ahead > 0;
  // A window loses its oldest day even on a day that brings no rows.
  return behind > 0 && (ahead > 0 || (behind > 1 && identical.later < identical.earlier));
}

/** Where no column dates the rows: a way to match them by each column of numbers. */
function undatedFigures(columns: readonly Column[]): Matching[] {
  const identifiers = identifiersIn(columns);
  return columns.some(isMoment)
    ? []
    : columns
        .filter((column) => !['text', 'boolean'].includes(column.type))
        .filter((column) => !identifiers.includes(column))
        .map((column) => by([...identifiers.slice(0, 1), column]));
}

/** As when each day's file has the same shops or line numbers, and that day's amounts. */
function hasOtherFigures({ columns, comparison, identical, byKeys }: Resend): boolean {
  const figures = undatedFigures(columns).map((matching) => comparison.match(matching));
  // In a very short file, an ordinary correction can touch every row.
  if (byKeys.length || identical.earlier < 3 || !figures.length) return false;
  return figures.every(({ earlier, shared }) => shared * 4 < earlier);
}

function keepsMostRecords({
  columns,
  comparison,
  identical,
  byKeys,
  byIdentifier,
}: Resend): boolean {
  if (keepsMost(identical) || (byKeys.length > 0 && byKeys.every(keepsMost))) return true;
  if (byIdentifier) return keepsMost(byIdentifier);
  return looseMatchings(columns).some((matching) => {
    const match = comparison.match(matching);
    // Rows that look alike pair up by chance, so then no row may have been added or removed.
    return match.isUnique
      ? keepsMost(match)
      : keepsAll(match) && identical.earlier === identical.later;
  });
}

function keepsAll({ earlier, shared }: Match): boolean {
  return shared > 0 && shared === earlier;
}

function keepsMost({ earlier, shared }: Match): boolean {
  return shared > 0 && shared * 2 >= earlier;
}

function reasonFor(source: string, earlier: readonly LedgerFile[]): string {
  const corrected = earlier.slice(0, -1);
  const first = corrected.length
    ? ' That brings back the versions that were replaced, ' +
      `so first run ${withdrawCommand(corrected)}.`
    : '';
  return (
    'it would remove rows of the earlier file of this name, and does not look like a ' +
    "correction of them. If each file brings new rows, set onSameName: 'keepBoth' on the " +
    `source "${source}" (where they overlap, give the silver table a key with onDuplicate: ` +
    `'keepLatest').${first} If each takes the place of the last, set onSameName: 'replace'. To ` +
    `replace it this once, run ${withdrawCommand(earlier)} and drop it again.`
  );
}
