// The files of one date add up to one snapshot. That is right for parts, which have different rows,
// and doubles every row if the whole was exported twice.

import { groupBy } from '../../group-by.ts';
import type { LedgerFile } from '../../lake/ledger/ledger-files.ts';
import { together } from '../../lake/tasks/planning.ts';
import type { Planner } from '../../lake/tasks/task.ts';
import { isIdentifier } from '../../pipeline/declare/identifier.ts';
import { type Arrivals, type Rejections, withdrawCommand } from './judge.ts';
import {
  by,
  commonColumns,
  identifiersIn,
  looseMatchings,
  type Match,
  planRowComparison,
} from './row-comparison.ts';
import { declaredKeys } from './source-keys.ts';

/** A name part such as `{time}` tells one export from the next, and not which rows it has. */
const NAMES_AN_EXPORT =
  /(^|_)(time|timestamp|stamp|ts|hour|hora|hh(mm)?(ss)?|version|revision|rev|v|run|copy|suffix)$/i;

export async function* judgeSnapshotParts(arrivals: Arrivals): Planner<Rejections> {
  const { files, isNew } = arrivals;
  const dated = files.filter(({ snapshot, fileDate }) => snapshot && fileDate !== null);
  const snapshots = [...groupBy(dated, partOf).values()];
  const doubtful = snapshots.filter((parts) => parts.length > 1 && parts.some(isNew));
  return (yield* together(doubtful.map((parts) => judgeParts(arrivals, parts)))).flat();
}

/** Files whose captured name parts differ are declared to be different parts of a snapshot. */
function partOf({ fileDate, parts, snapshot }: LedgerFile): string {
  const telling = Object.entries(parts).filter(([name]) => !NAMES_AN_EXPORT.test(name));
  return JSON.stringify([fileDate, snapshot?.group, telling]);
}

async function* judgeParts(arrivals: Arrivals, given: readonly LedgerFile[]): Planner<Rejections> {
  const { pipeline, source, isNew } = arrivals;
  // Of two that arrive together, "list (1).csv" is the second, although it sorts before "list.csv".
  const fresh = given.filter(isNew).sort((a, b) => a.path.length - b.path.length);
  const parts = [...given.filter((file) => !isNew(file)), ...fresh];
  const columns = commonColumns(arrivals, parts);
  if (!columns.length) return [];
  const keys = [
    ...declaredKeys(pipeline, source, columns),
    ...identifiersIn(columns).map((column) => [column]),
  ].map(by);
  const loose = looseMatchings(columns);
  const found = yield* planRowComparison(arrivals, parts, columns, [
    by(columns),
    ...keys,
    ...loose,
  ]);

  const pairs = new Map(
    found.overlap.shared.map(({ earlier, file }) => [`${earlier} ${file}`, { earlier, file }]),
  );
  const alike = [...pairs.values()].flatMap(({ earlier, file }) => {
    const [first, second] = [parts[earlier], parts[file]];
    if (!first || !second || !isNew(second)) return [];
    const unique = (matchings: typeof keys): Match[] =>
      matchings
        .map((matching) => found.match(matching, earlier, file))
        .filter(({ isUnique }) => isUnique);
    const [byKey] = unique(keys);
    const isRepeat = [
      found.match(by(columns), earlier, file),
      ...(byKey ? [byKey] : unique(loose)),
    ].some(sharesMost);
    return isRepeat ? [{ first, second }] : [];
  });
  const branches = yield* together(
    alike.map(({ first, second }) => areBranches(arrivals, [first, second])),
  );
  return alike
    .filter((_, index) => !branches[index])
    .map(({ first, second }) => [
      second,
      `it has many of the same records as ${first.path}, which has the same date, and the ` +
        "files of one date add up to one snapshot. If it takes that file's place, run " +
        `${withdrawCommand([first])} and drop it again. If both are parts, capture what tells ` +
        `their names apart in the match of the source "${source.name}", as {part} does in ` +
        "'stock_{date:YYYYMMDD}_{part}.csv'.",
    ]);
}

function sharesMost({ earlier, later, shared }: Match): boolean {
  return shared > 0 && shared * 2 >= Math.min(earlier, later);
}

/**
 * Two branches may list the same products. The sign is a column, such as `branch`, that has one
 * value throughout each file, and another in each.
 */
async function* areBranches(arrivals: Arrivals, pair: readonly LedgerFile[]): Planner<boolean> {
  const columns = commonColumns(arrivals, pair).filter(
    (column) => column.type === 'text' || isIdentifier(column),
  );
  if (!columns.length) return false;
  const labels = columns.map((column) => by([column]));
  const found = yield* planRowComparison(arrivals, pair, columns, labels, { exact: true });
  return labels.some(
    (label) =>
      found.isConstant(label, 0) && found.isConstant(label, 1) && !found.match(label).shared,
  );
}
