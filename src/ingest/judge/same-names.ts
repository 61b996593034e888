// A file sent again under its name replaces its own rows. That is right for a correction, and loses
// data if it is the next day's export or a window that has rolled on. Unless the source or a date
// in the name says which it is, the rows must: a correction still has most of the earlier rows,
// perhaps with other values, and has not left the oldest ones behind.

import type { LedgerFile } from '../../lake/ledger/ledger-files.ts';
import { together } from '../../lake/tasks/planning.ts';
import type { Planner } from '../../lake/tasks/task.ts';
import { type Arrivals, type Rejections, replacements, withdrawCommand } from './judge.ts';
import { hasDateInName } from './name-dates.ts';
import {
  by,
  commonColumns,
  identifiersIn,
  isMoment,
  looseMatchings,
  type Match,
  planRowComparison,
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

async function* isCorrection(
  arrivals: Arrivals,
  earlier: LedgerFile,
  file: LedgerFile,
): Planner<boolean> {
  const pair = [earlier, file];
  const columns = commonColumns(arrivals, pair);
  // An earlier file that cannot be read as the source is now declared has no rows to lose.
  if (!arrivals.table.accountingOf(earlier.seq)?.loaded) return true;
  if (!columns.length) return false;
  const [whole, moments, identifiers] = [
    by(columns),
    columns.filter(isMoment),
    identifiersIn(columns),
  ];
  const same = (yield* planRowComparison(arrivals, pair, columns, [whole], { exact: true })).match(
    whole,
  );
  if (keepsAll(same)) return true;

  const keys = declaredKeys(arrivals.pipeline, arrivals.source, columns).map(by);
  const singles = new Map([...moments, ...identifiers].map((column) => [column, by([column])]));
  const without = new Map([...singles.keys()].map((column) => [column, { ignoring: column.name }]));
  const loose = looseMatchings(columns);
  const matchings = [...keys, ...singles.values(), ...without.values(), ...loose];
  const found = yield* planRowComparison(arrivals, pair, columns, matchings, {
    ranged: [...singles.keys()],
  });
  const byKeys = keys.map((key) => found.match(key));
  const isKeyed = byKeys.length > 0 && byKeys.every(({ isUnique }) => isUnique);
  if (isKeyed && byKeys.every(keepsAll)) return true;

  const alone = new Map([...singles].map(([column, matching]) => [column, found.match(matching)]));
  const identifier = identifiers.find((column) => alone.get(column)?.isUnique);
  const byIdentifier = identifier && alone.get(identifier);
  if (byIdentifier && keepsAll(byIdentifier) && keepsMost(same)) return true;

  const moved = found.overlap.ranges.filter(({ column, behind, ahead }) => {
    if (!moments.some(({ name }) => name === column))
      return column === identifier?.name && behind && ahead;
    // A window loses its oldest day even on a day that brings no rows.
    return behind && (ahead || (behind > 1 && same.later < same.earlier));
  });
  // A date or an identifier may change in every row if all else stays and another column dates the
  // rows. So may their only date, unless it is one date that moves on, as in a daily price list.
  const isRestated = [...without].some(([column, matching]) => {
    const rest = found.match(matching);
    if (!rest.isUnique || !keepsAll(rest)) return false;
    if (moments.some((other) => other !== column)) return true;
    const isOneDate = found.valuesIn(singles.get(column) ?? whole, 0) <= 1;
    return isMoment(column) && !(isOneDate && moved.some((range) => range.column === column.name));
  });
  if (isRestated) return true;
  if (moved.length || (same.hasSlid && !(byIdentifier && keepsAll(byIdentifier)))) return false;
  if (keepsMost(same) || (isKeyed && byKeys.every(keepsMost))) return true;
  if (byIdentifier) return keepsMost(byIdentifier);
  // Rows that look alike pair up by chance, so then nothing but the changed values may differ.
  return loose
    .map((matching) => found.match(matching))
    .some((match) =>
      match.isUnique ? keepsMost(match) : keepsAll(match) && same.earlier === same.later,
    );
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
    ? ` That brings back the versions that were replaced, so first run ${withdrawCommand(corrected)}.`
    : '';
  return (
    'it would remove rows of the earlier file of this name, and does not look like a correction of them. ' +
    `If each file brings new rows, set onSameName: 'keepBoth' on the source "${source}" (where they overlap, ` +
    `give the silver table a key with onDuplicate: 'keepLatest').${first} If each takes the place of the last, ` +
    `set onSameName: 'replace'. To replace it this once, run ${withdrawCommand(earlier)} and drop it again.`
  );
}
