import { type DataFile, filesOnlyIn, type Manifest } from '../lake/tables/manifest.ts';
import type { TransformContext } from './strategies/strategy.ts';
import type { ChangeFile } from './tasks/change-file.ts';

export interface InputChange {
  before: Manifest;
  after: DataFile[];
  removed: DataFile[];
  added: DataFile[];
  /** Just the rows that changed, if this run has left them. */
  changeFile?: ChangeFile;
}

/** What has become of an input since the table was built from it. */
export async function changeOf(
  { draft, changeFiles }: TransformContext,
  table: string,
  input: string,
): Promise<InputChange> {
  const { manifest, version } = draft.tables[table]?.inputs[input] ?? {};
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

/** Tells the table's readers which rows its update changed. */
export function leaveChange(
  { draft, changeFiles }: TransformContext,
  table: string,
  changeFile: ChangeFile | undefined,
): void {
  const from = draft.tables[table]?.version;
  if (changeFile && from) changeFiles.set(table, { ...changeFile, from });
}
