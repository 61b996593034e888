import { join, resolve } from 'node:path';
import { Workspace, type WorkspaceOptions } from '../lake/tasks/workspace.ts';
import { type CountingStore, countingStore } from '../storage/counting-store.ts';
import { openStore } from '../storage/open-store.ts';

/** Where a command works. */
export interface Place extends WorkspaceOptions {
  /** The folder of `pipeline.ts`. The default is the working directory. */
  project?: string;
  /** A folder or `s3://bucket/prefix`. The default is `lake` in the project. */
  lake?: string;
}

export function projectFolder({ project = '.' }: Place): string {
  return resolve(project);
}

export async function withWorkspace<T>(
  place: Place,
  work: (workspace: Workspace, store: CountingStore) => Promise<T>,
): Promise<T> {
  const store = countingStore(await openStore(place.lake ?? join(projectFolder(place), 'lake')));
  const workspace = new Workspace(store, place);
  try {
    return await work(workspace, store);
  } finally {
    await workspace.close();
  }
}
