import type { Workspace } from '../../lake/tasks/workspace.ts';
import { type Place, withWorkspace } from '../place.ts';
import { amendRelease, refreshReport } from './amend-release.ts';

export interface Resumed {
  /** Null if publishing was not paused. */
  release: number | null;
  warnings: string[];
}

/** Lets runs publish again after a rollback. */
export function resume(place: Place = {}): Promise<Resumed> {
  return withWorkspace(place, resumeLake);
}

export async function resumeLake(workspace: Workspace): Promise<Resumed> {
  const release = await amendRelease(workspace, async ({ paused }) =>
    paused ? { kind: 'resume', paused: false } : undefined,
  );
  return {
    release: release?.number ?? null,
    warnings: release ? await refreshReport(workspace) : [],
  };
}
