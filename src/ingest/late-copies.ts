import pLimit from 'p-limit';
import * as z from 'zod';
import { LANDING } from '../lake/object-keys.ts';
import { perform } from '../lake/planning.ts';
import type { Planner, TaskKind } from '../lake/task.ts';
import { Drop, labelOf } from './landing.ts';

const LateCopy = z.object({ drop: Drop, stagedKey: z.string() });
type LateCopy = z.infer<typeof LateCopy>;

/**
 * Makes the copies that pins have left for later, while the files are read, and says of each whether it stands. It does
 * not if a reader can have found neither the listed version in landing nor the copy.
 */
export const copyTask: TaskKind<LateCopy[], boolean[]> = {
  name: 'copy',
  spec: z.array(LateCopy),
  result: z.array(z.boolean()),
  execute: (copies, { store }) =>
    pLimit(1).map(
      copies,
      async ({ drop: { path, version }, stagedKey }) =>
        (await store.copy(LANDING + path, stagedKey, version)) === 'copied' &&
        (await store.head(LANDING + path))?.version === version,
    ),
};

/** Gives those whose file changed before its copy was in place. What was read of them does not count. */
export async function* planLateCopies<Due extends LateCopy>(due: readonly Due[]): Planner<Due[]> {
  if (!due.length) return [];
  const copies = due.map(({ drop, stagedKey }) => ({ drop, stagedKey }));
  const standing = yield* perform(copyTask, 'bronze', labelOf(copies.map(({ drop }) => drop)), copies);
  return due.filter((_, index) => !standing[index]);
}
