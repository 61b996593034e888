import { InvalidPipelineError, type Problem } from '../errors.ts';
import type { CompiledPipeline } from '../pipeline/compiled.ts';
import { loadPipeline } from '../pipeline/load/load.ts';
import { type Place, projectFolder } from './place.ts';
import { hasPipeline } from './require-lake.ts';

/** The project's pipeline or what is wrong with it, for a command that also works without one. */
export async function projectState(
  place: Place,
): Promise<{ pipeline?: CompiledPipeline; problems?: readonly Problem[] }> {
  try {
    return hasPipeline(place) ? { pipeline: await loadPipeline(projectFolder(place)) } : {};
  } catch (error) {
    if (error instanceof InvalidPipelineError) return { problems: error.problems };
    throw error;
  }
}
