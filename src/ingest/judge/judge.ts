import { groupBy } from '../../group-by.ts';
import type { LedgerFile } from '../../lake/ledger/ledger-files.ts';
import type { Planner } from '../../lake/tasks/task.ts';
import type { CompiledPipeline } from '../../pipeline/compiled.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import type { BronzeTable } from '../bronze/bronze-table.ts';

/** What a judge is given: one source, as it would be if all of its new files were accepted. */
export interface Arrivals {
  pipeline: CompiledPipeline;
  source: CompiledSource;
  /** The source's files that are not withdrawn, new ones included, in order of arrival. */
  files: readonly LedgerFile[];
  isNew(file: LedgerFile): boolean;
  /** Whether the files are fetched or seeds, so that no name is a sender's slip. */
  isFetched: boolean;
  /** It has read the files in force, and every snapshot. */
  table: BronzeTable;
  /** Has the table read other files too. One that cannot be read is left without rows. */
  read(files: readonly LedgerFile[]): Planner<unknown>;
  /** The object key of a file's bytes. */
  whereIs(file: LedgerFile): string;
}

/** New files, each with the cause and the fix. A reason does not start with the file's name. */
export type Rejections = [LedgerFile, string][];

/** Each new file that replaces one of its name: that one, and all that came before it. */
export function replacements({
  files,
  isNew,
}: Arrivals): { file: LedgerFile; earlier: LedgerFile; versions: LedgerFile[] }[] {
  const newPaths = new Set(files.filter(isNew).map(({ path }) => path));
  const named = files.filter(({ path }) => newPaths.has(path));
  return [...groupBy(named, ({ path }) => path).values()].flatMap((versions) => {
    const [file, earlier] = [versions.pop(), versions.at(-1)];
    return file && isNew(file) && earlier?.state === 'replaced'
      ? [{ file, earlier, versions }]
      : [];
  });
}

/** By number, since a path may need quotes, and means only the latest file of its name. */
export function withdrawCommand(files: readonly LedgerFile[]): string {
  return `"crisol files withdraw ${files.map(({ seq }) => seq).join(' ')}"`;
}
