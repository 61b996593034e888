import type { Draft } from '../lake/releases/draft.ts';
import type { TableEntry } from '../lake/releases/release.ts';
import { type DataFile, filesOnlyIn, type Manifest } from '../lake/tables/manifest.ts';
import type { ChangeFile } from './change-file.ts';

export interface ChangeContext {
  draft: Draft;
  /** The change files that this run has left, each with the version of its table that it leads on from. */
  changeFiles: Map<string, ChangeFile & { from: string }>;
}

export interface InputChange {
  before: Manifest;
  after: DataFile[];
  removed: DataFile[];
  added: DataFile[];
  /** Just the rows that changed, if this run has left them. */
  changeFile?: ChangeFile;
}

/** What has become of an input since the table of `entry` was built from it. */
export async function changeOf(
  { draft, changeFiles }: ChangeContext,
  entry: TableEntry,
  input: string,
): Promise<InputChange> {
  const { manifest, version } = entry.inputs[input] ?? {};
  const [before, after] = [await draft.manifest(manifest ?? ''), await draft.filesOf(input)];
  const known = changeFiles.get(input);
  return {
    before,
    after,
    removed: filesOnlyIn(before.files, after),
    added: filesOnlyIn(after, before.files),
    changeFile: known?.from === version ? known : undefined,
  };
}
