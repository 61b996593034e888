import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { PIPELINE_FILE } from '../pipeline/compile/problems.ts';
import { noPipeline } from '../pipeline/load/no-pipeline.ts';
import { requireLocation } from '../storage/open-store.ts';
import { type Place, projectFolder } from './place.ts';

export function hasPipeline(place: Place): boolean {
  return existsSync(join(projectFolder(place), PIPELINE_FILE));
}

/** Tells a mistyped folder from a lake that is still empty. */
export function requireLake(place: Place): void {
  const folder = projectFolder(place);
  if (place.lake !== undefined) requireLocation(place.lake, hasPipeline(place));
  else if (!hasPipeline(place) && !existsSync(join(folder, 'lake'))) throw noPipeline(folder);
}
