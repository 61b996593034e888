import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { UsageError } from '../../errors.ts';
import { toSnakeCase } from '../../pipeline/names.ts';
import { copyToLanding } from '../files/drop.ts';
import { type LocalFile, localFiles } from '../files/local-files.ts';
import { type Place, projectFolder, withWorkspace } from '../place.ts';
import type { Proposal } from './draft.ts';
import { proposeFromSamples } from './from-samples.ts';
import { proposeStarter } from './starter.ts';
import { supportFiles } from './support-files.ts';

export interface InitOptions extends Place {
  /** Sample files or folders. With none, the project is a small made-up one. */
  from?: readonly string[];
}

export interface NewProject extends Pick<Proposal, 'sources' | 'warnings'> {
  project: string;
  /** By path in the project. */
  written: string[];
  /** Settings files that were there already, and were left as they are. */
  kept: string[];
  /** Under landing/. */
  dropped: string[];
}

const DATA_FILE =
  /\.(csv|tsv|psv|tab|txt|dat|data|xls[xmb]?|ods|json|jsonl|ndjson|parquet|gz|zip)$/i;
const NOT_DATA =
  /^(readme|licen[cs]e|changelog|requirements|package|tsconfig|cdk)\b[\w.-]*\.(txt|json)$/i;

/** Writes a project that runs unedited, and drops its samples. It overwrites no file. */
export async function init({ from = [], ...place }: InitOptions = {}): Promise<NewProject> {
  const project = projectFolder(place);
  const name = toSnakeCase(basename(project)).replace(/^[\d_]+/, '') || 'pipeline';
  refuseExisting(project, ['pipeline.ts']);
  const proposal = from.length
    ? await fromSamples(place, name, from)
    : proposeStarter(project, name);
  refuseExisting(project, Object.keys(proposal.texts));
  const settings = Object.entries(supportFiles(project, name));
  const kept = settings.map(([path]) => path).filter((path) => existsSync(join(project, path)));
  const texts = [
    ...Object.entries(proposal.texts),
    ...settings.filter(([path]) => !kept.includes(path)),
  ];
  for (const [path, text] of texts) {
    await mkdir(dirname(join(project, path)), { recursive: true });
    await writeFile(join(project, path), text, { flag: 'wx' });
  }
  const dropped = (await copyToLanding(place, proposal.samples)).map(({ path }) => path);
  const { sources, warnings } = proposal;
  return { project, written: texts.map(([path]) => path), kept, dropped, sources, warnings };
}

async function fromSamples(place: Place, name: string, from: readonly string[]): Promise<Proposal> {
  const project = projectFolder(place);
  const found = await localFiles(from, [place.lake ?? join(project, 'lake')]);
  const named = new Set(from.map((path) => resolve(path)));
  const isSample = ({ location }: LocalFile): boolean =>
    named.has(location) || (DATA_FILE.test(location) && !NOT_DATA.test(basename(location)));
  if (!found.some(isSample))
    throw new UsageError(
      `There is no CSV, Excel, JSON or Parquet file in ${from.join(', ')}. Name the files ` +
        'themselves.',
    );
  const proposal = await withWorkspace(place, (workspace) =>
    proposeFromSamples(workspace, name, found.filter(isSample)),
  );
  const others = found
    .filter((file) => !isSample(file))
    .map(({ path }) => `${path} is left out: it is not named like a data file.`);
  return { ...proposal, warnings: [...proposal.warnings, ...others] };
}

function refuseExisting(project: string, paths: readonly string[]): void {
  const existing = paths.filter((path) => existsSync(join(project, path)));
  if (existing.length) {
    throw new UsageError(
      `${project} already has ${existing.join(', ')}, and init overwrites nothing. Name a new ` +
        'folder: crisol init DIR',
    );
  }
}
