import { messageOf, UsageError } from '../../errors.ts';
import {
  commit,
  completeDeltaLogs,
  nextRelease,
  type ReleaseContent,
  releaseToBuildOn,
} from '../../lake/releases/commit.ts';
import { refuseGaps } from '../../lake/releases/missing-releases.ts';
import type { Release } from '../../lake/releases/release.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { newRunId } from '../../run/lifecycle/begin.ts';

/** What the next release has that the latest has not. */
export type Amendment = Pick<ReleaseContent, 'kind'> & Partial<ReleaseContent>;

export function noRelease({ store }: Workspace): UsageError {
  return new UsageError(
    `${store.root} has no release. Check --project and --lake, or make one with "crisol run".`,
  );
}

/**
 * The latest release, with its Delta logs finished, for a command that has no meaning without one.
 */
export async function publishedRelease(workspace: Workspace): Promise<Release> {
  const release = await releaseToBuildOn(workspace);
  if (!release) throw noRelease(workspace);
  await refuseGaps(workspace.store, release.number);
  return release;
}

/**
 * Publishes the latest release with what `plan` changes in it, and plans again if another writer
 * comes first. Returns the new release, or nothing if `plan` has nothing to change.
 */
export async function amendRelease(
  workspace: Workspace,
  plan: (base: Release) => Promise<Amendment | undefined>,
): Promise<Release | undefined> {
  for (;;) {
    const base = await publishedRelease(workspace);
    const amendment = await plan(base);
    if (!amendment) return undefined;
    const stamp = { at: new Date().toISOString(), runId: newRunId(), note: undefined };
    const release = nextRelease(base, { ...base, ...stamp, ...amendment });
    if ((await commit(workspace, release)) === 'conflict') continue;
    await completeDeltaLogs(workspace, release);
    return release;
  }
}

/** The release stands whatever becomes of the report, so a failure is given as a warning. */
export async function refreshReport(workspace: Workspace): Promise<string[]> {
  const { writeReport } = await import('../../report/write-report.ts');
  return writeReport(workspace).catch((error: unknown) => [
    `The report could not be written: ${messageOf(error)}`,
  ]);
}
