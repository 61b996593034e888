import { dirname } from 'node:path';
import { up } from 'empathic/find';
import { UsageError } from '../../errors.ts';
import { PIPELINE_FILE } from '../compile/problems.ts';

/** For a folder that is not a project. Often it lies inside one, such as its `silver/`. */
export function noPipeline(folder: string): UsageError {
  const above = up(PIPELINE_FILE, { cwd: folder });
  const fix = above
    ? `There is one in ${dirname(above)}: go there, or name that folder with --project.`
    : 'Go to your project, name it with --project, or start one with "crisol init".';
  return new UsageError(`There is no ${PIPELINE_FILE} in ${folder}. ${fix}`);
}
