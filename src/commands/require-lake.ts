import { existsSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { UsageError } from '../errors.ts';
import { PIPELINE_FILE } from '../pipeline/compile/problems.ts';
import { noPipeline } from '../pipeline/load/no-pipeline.ts';
import { type Place, projectFolder } from './place.ts';

export function hasPipeline(place: Place): boolean {
  return existsSync(join(projectFolder(place), PIPELINE_FILE));
}

/** Tells a mistyped folder from a lake that is still empty. */
export function requireLake(place: Place): void {
  const folder = projectFolder(place);
  if (place.lake === undefined) {
    if (hasPipeline(place) || existsSync(join(folder, 'lake'))) return;
    throw noPipeline(folder);
  }
  if (place.lake.includes('://')) return;
  if (existsSync(place.lake) ? !statSync(place.lake).isDirectory() : !hasPipeline(place)) {
    throw new UsageError(
      `There is no lake at ${resolve(place.lake)}. Check --lake, or name its project with --project.`,
    );
  }
}
