import pLimit from 'p-limit';
import type { Lake } from '../../lake/lake.ts';
import type { Release } from '../../lake/releases/release.ts';

export interface ReleaseRow
  extends Pick<Release, 'number' | 'at' | 'kind' | 'runId' | 'processDate' | 'paused'> {
  note: string | null;
  /** Whether vacuum has left its data files. */
  kept: boolean;
}

/** The latest releases, newest first. */
export async function releaseRows(lake: Lake, limit: number): Promise<ReleaseRow[]> {
  const latest = await lake.latestRelease();
  if (!latest) return [];
  const numbers = Array.from(
    { length: Math.min(limit, latest.number) },
    (_, back) => latest.number - back,
  );
  return pLimit(16).map(numbers, async (number) => {
    const { at, kind, runId, processDate, paused, note = null } = await lake.release(number);
    return { number, at, kind, runId, processDate, paused, note, kept: number >= latest.keptFrom };
  });
}
