// Where the latest row of a key wins, a file's place among the others decides the numbers. Two
// kinds of file leave that place in doubt: one with an older date in its name, which the pattern
// does not capture, and a copy of a file that later ones have overruled. Either is harmless, and is
// accepted, unless it disagrees with a later file about some key.

import { groupBy } from '../../group-by.ts';
import type { LedgerFile } from '../../lake/ledger/ledger-files.ts';
import { perform, together } from '../../lake/tasks/planning.ts';
import type { Planner } from '../../lake/tasks/task.ts';
import { bronzeColumns } from '../../pipeline/bronze-columns.ts';
import { type Arrivals, type Rejections, withdrawCommand } from './judge.ts';
import { nameDateReadings } from './name-dates.ts';
import { overruledTask } from './overruled-task.ts';
import { contestedKeys } from './source-keys.ts';

interface Contender {
  file: LedgerFile;
  /** Where two files disagree, that of the higher rank wins. */
  rank: number;
}

/** A backfill has an older date in its name than a file that arrived before it. */
export async function* judgeBackfills(arrivals: Arrivals): Planner<Rejections> {
  const { source, files, isNew } = arrivals;
  if (arrivals.isFetched) return [];
  const isSnapshot = source.mode === 'snapshot';
  const placed = files.filter(({ state, fileDate }) =>
    isSnapshot ? fileDate === null : state === 'in force',
  );
  // A captured date decides before arrival does, and a snapshot replaces only those of its own
  // group.
  const groups = groupBy(placed, ({ fileDate, parts }) =>
    JSON.stringify([fileDate, source.snapshotBy.map((part) => parts[part])]),
  );
  const orders = [...groups.values()]
    .filter((group) => group.length > 1 && group.some(isNew))
    .flatMap((group) =>
      nameDateReadings(group.map(({ path }) => path)).map((dates) => ranked(group, dates)),
    );

  return (yield* together(orders.map((order) => judgeOrder(arrivals, order)))).flat();
}

/** `order` has the files in order of arrival, ranked by the dates in their names. */
async function* judgeOrder(arrivals: Arrivals, order: readonly Contender[]): Planner<Rejections> {
  const { source, isNew } = arrivals;
  /** Each backfill, with the newest file that arrived before it. */
  const overtaken = new Map<Contender, Contender>();
  let newest: Contender | undefined;
  for (const contender of order) {
    if (!newest || contender.rank >= newest.rank) newest = contender;
    else if (isNew(contender.file)) overtaken.set(contender, newest);
  }
  const lastSeq = [...overtaken.keys()].at(-1)?.file.seq ?? 0;
  const rivals = order.filter(
    (contender) => contender.file.seq < lastSeq && !overtaken.has(contender),
  );
  const backfills =
    source.mode === 'snapshot'
      ? [...overtaken]
      : yield* planOverruled(arrivals, [...overtaken.keys()], rivals, ['_order']);
  return backfills.map(([{ file, rank }, later]) => {
    const newer = rivals.filter((rival) => rival.rank > rank).map((rival) => rival.file);
    const reason =
      `the date in its name is before that of ${later.file.path}, yet it would override that ` +
      `file's rows, because the match of the source "${source.name}" does not capture the ` +
      "date. Capture it as the names spell it, as in 'orders_{date:YYYY-MM-DD}*.csv'. If it " +
      `cannot be captured, take the newer files out with ${withdrawCommand(newer)}, and drop ` +
      'them again with this one.';
    return [file, reason];
  });
}

function ranked(files: readonly LedgerFile[], dates: readonly (string | undefined)[]): Contender[] {
  return files.flatMap((file, index) => {
    const date = dates[index];
    return date ? [{ file, rank: Date.parse(date) }] : [];
  });
}

/** A copy adds no rows, which is wrong if it was sent to undo a later file's changes. */
export async function* judgeCopies(arrivals: Arrivals): Planner<Rejections> {
  const { source, files, isNew } = arrivals;
  // A snapshot is a copy only of the one before it, or of a part of its own date.
  if (source.mode === 'snapshot' || arrivals.isFetched) return [];
  const copies = files.filter(
    (file) => isNew(file) && file.state === 'duplicate' && !isDatedAlike(file),
  );
  const byOriginal = groupBy(copies, ({ because }) => because);
  const contests = [...groupBy(copies, ({ fileDate }) => fileDate)].map(([date, own]) => {
    const lastSeq = own.at(-1)?.seq ?? 0;
    const rivals = files
      .filter(
        ({ state, fileDate, seq }) => state === 'in force' && fileDate === date && seq < lastSeq,
      )
      .map((file) => ({ file, rank: file.seq }));
    const originals = rivals.filter(({ file }) => byOriginal.has(file));
    return planOverruled(arrivals, originals, rivals, ['_order', '_ingested_at']);
  });
  return (yield* together(contests)).flat().flatMap(([{ file: original }, { file: later }]) => {
    const held = files.filter(
      (file) => file === original || (file.because === original && file.state === 'duplicate'),
    );
    const doubtful = (byOriginal.get(original) ?? []).filter(({ seq }) => seq > later.seq);
    const reason =
      `it is a copy of ${original.path}, some of whose rows ${later.path} has since changed, ` +
      'so it is either a stray duplicate or a return to the earlier values. A duplicate needs ' +
      'nothing more. To take it as the latest file, run ' +
      `${withdrawCommand(held.filter((file) => !doubtful.includes(file)))} and drop it again, ` +
      'or put a date in the names and capture it with {date} in the match of the source ' +
      `"${source.name}".`;
    return doubtful.map((file): [LedgerFile, string] => [file, reason]);
  });
}

/** A copy that bears its original's date does not claim to be any later. */
function isDatedAlike({ path, because }: LedgerFile): boolean {
  const readings = nameDateReadings([path, because?.path ?? '']);
  return (
    readings.length > 0 &&
    readings.every(([own, original]) => own !== undefined && own === original)
  );
}

/** Each suspect that disagrees about some key with a rival of a higher rank, with that rival. */
async function* planOverruled(
  { pipeline, source, table }: Arrivals,
  suspects: readonly Contender[],
  rivals: readonly Contender[],
  ordering: readonly string[],
): Planner<[Contender, Contender][]> {
  const lowest = suspects.reduce((least, { rank }) => Math.min(least, rank), Infinity);
  const [suspected, later] = [
    new Set(suspects),
    new Set(rivals.filter(({ rank }) => rank > lowest)),
  ];
  if (!later.size) return [];
  const all = [...new Set([...suspected, ...later])];
  const rows = await table.rowsOf(all.map(({ file }) => file));
  const tasks = contestedKeys(pipeline, source, ordering).map((key) =>
    perform(overruledTask, 'bronze', table.table.name, {
      rows,
      files: all.map((one) => ({
        rank: one.rank,
        isSuspect: suspected.has(one),
        isRival: later.has(one),
      })),
      columns: bronzeColumns(source).filter(
        ({ name }, index) => index < source.columns.length || key.includes(name),
      ),
      key,
    }),
  );
  return (yield* together(tasks)).flat().flatMap(({ file, rival }): [Contender, Contender][] => {
    const [suspect, winner] = [all[file], all[rival]];
    return suspect && winner ? [[suspect, winner]] : [];
  });
}
