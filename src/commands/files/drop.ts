import { constants } from 'node:fs';
import { copyFile, stat, utimes } from 'node:fs/promises';
import { join, posix } from 'node:path';
import pLimit from 'p-limit';
import { UsageError } from '../../errors.ts';
import { namesOf } from '../../ingest/landing/plan-arrivals.ts';
import { readDeployment } from '../../lake/deployment.ts';
import { LANDING } from '../../lake/object-keys.ts';
import { matchSource } from '../../pipeline/declare/name-pattern.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import { type Place, projectFolder, withWorkspace } from '../place.ts';
import { projectState } from '../project-state.ts';
import { requireLake } from '../require-lake.ts';
import { type LocalFile, localFiles } from './local-files.ts';

export interface DropOptions extends Place {
  /** Files, and folders whose contents to drop. */
  paths: readonly string[];
  /** A folder under landing/. */
  into?: string;
}

export interface DroppedFile {
  /** Under landing/. */
  path: string;
  bytes: number;
  /** Where a valid pipeline is at hand: the sources that will take it, or why none will. */
  source?: string;
  problem?: string;
  /** A file of this name was still waiting, and this one took its place. */
  overwrote: boolean;
}

/** Copies files into landing. Each appears there whole. */
export async function drop({ paths, into = '', ...place }: DropOptions): Promise<DroppedFile[]> {
  if (place.lake === undefined) requireLake(place);
  const folders = into.split(/[\\/]/).filter((part) => part && part !== '.');
  if (folders.includes('..'))
    throw new UsageError(`--into "${into}" leads out of landing. Name a folder without "..".`);
  const found = await localFiles(paths, [place.lake ?? join(projectFolder(place), 'lake')]);
  const sources = (await projectState(place)).pipeline?.sources;
  const files = found.flatMap((file) =>
    landingPaths([...folders, file.path].join('/'), sources ?? []).map((path) => ({
      ...file,
      path,
    })),
  );
  return (await copyToLanding(place, files)).map((file) => {
    const match = sources && matchSource(sources, file.path);
    if (!match) return file;
    return 'problem' in match
      ? { ...file, problem: match.problem }
      : { ...file, source: namesOf(match.sources) ?? undefined };
  });
}

/** Whether the lake is deployed, so that a file in landing starts a run. */
export function dropStartsRun(place: Place): Promise<boolean> {
  // A role from grantDrop may read nothing, and its drop has succeeded all the same.
  return withWorkspace(place, ({ lake }) => readDeployment(lake).then(Boolean, () => false));
}

/**
 * Some projects give each sheet of a workbook a source with a folder of its own name. A workbook
 * that no source takes as it is lands in each such folder.
 */
function landingPaths(path: string, sources: readonly CompiledSource[]): string[] {
  if (!/\.xls[xm]$/i.test(path) || 'sources' in matchSource(sources, path)) return [path];
  const takes = (source: CompiledSource, name: string): boolean =>
    'sources' in matchSource([source], `${source.name}/${name}`);
  // A source that takes any name in its folder has not asked for this file.
  const takers = sources.filter(
    (source) => takes(source, path) && !takes(source, `_${posix.extname(path)}`),
  );
  return takers.length ? takers.map(({ name }) => `${name}/${path}`) : [path];
}

export function copyToLanding(place: Place, files: readonly LocalFile[]): Promise<DroppedFile[]> {
  return withWorkspace(place, (workspace) =>
    workspace.withScratch(async (scratch) => {
      const waiting = new Set(
        (await workspace.store.list(LANDING)).map(({ objectKey }) => objectKey),
      );
      return pLimit(4).map(files, async ({ location, path, bytes }, index) => {
        const copy = join(scratch, String(index));
        await copyFile(location, copy, constants.COPYFILE_FICLONE);
        // The earlier time also tells a run that the writing is over, however the file ends.
        await utimes(copy, new Date(), (await stat(location)).mtime);
        await workspace.store.moveIn(LANDING + path, copy);
        // The name must last too, since the user may now delete the original.
        await workspace.store.flush([LANDING + path]);
        return { path, bytes, overwrote: waiting.has(LANDING + path) };
      });
    }),
  );
}
