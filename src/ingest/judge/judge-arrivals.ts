// A file can be readable and still mean two things: a correction or another day's rows, a part of a
// snapshot or the whole of it again. Each judge here looks for one such doubt, by comparing a new
// file with the source's other files, and gives the reason for rejecting it, and the fix.
//
// Only arrivals are judged, and no judgement is stored. A file in the ledger is never judged again,
// so a rebuild cannot reject it, and the files in force stay a function of the ledger alone.
import { together } from '../../lake/tasks/planning.ts';
import type { Planner, TaskKind } from '../../lake/tasks/task.ts';
import { fittingHeadersTask } from './fitting-headers-task.ts';
import { type Arrivals, type Rejections, replacements } from './judge.ts';
import { judgeBackfills, judgeCopies } from './late-files.ts';
import { overlapTask } from './overlap-task.ts';
import { overruledTask } from './overruled-task.ts';
import { judgeRenamedColumns } from './renamed-columns.ts';
import { judgeSameNames } from './same-names.ts';
import { judgeSnapshotParts } from './snapshot-parts.ts';
import { judgeUnloadedFiles } from './unloaded-files.ts';

export const JUDGE_TASKS: TaskKind<unknown, unknown>[] = [
  fittingHeadersTask,
  overlapTask,
  overruledTask,
];

/** Gives some of the arrivals that must be rejected, or none if all may stand. */
export async function* judgeArrivals(arrivals: Arrivals): Planner<Rejections> {
  // A table that is built afresh has not read the files that are about to be replaced.
  yield* arrivals.read(replacements(arrivals).flatMap(({ earlier, file }) => [earlier, file]));
  // A file that was misread is no evidence about the others, so those are found first.
  const misread = [...judgeUnloadedFiles(arrivals), ...(yield* judgeRenamedColumns(arrivals))];
  if (misread.length) return misread;
  const judges = [judgeSameNames, judgeSnapshotParts, judgeBackfills, judgeCopies];
  return (yield* together(judges.map((judge) => judge(arrivals)))).flat();
}
