import type { Workspace } from '../../lake/tasks/workspace.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import type { Bytes } from '../formats/bytes.ts';
import { csvTable } from '../formats/csv/csv.ts';
import { toUtf8 } from '../formats/encoding.ts';
import type { Table } from '../formats/format.ts';
import { HeaderMatcher } from './headers.ts';
import type { Marks } from './reports/marks.ts';
import { Survey } from './reports/survey.ts';
import type { CsvRange, StoredFile } from './specs.ts';
import { fetched } from './stored-bytes.ts';

export async function rangeTable(range: CsvRange, bytes: Bytes, scratch: string): Promise<Table> {
  return csvTable({ ...range, bytes: await toUtf8(bytes, range.encoding, scratch) });
}

/** Surveys the ranges of one CSV as a single table, since a total's group may span them. */
export async function surveyRanges(
  { columns, read }: CompiledSource,
  file: StoredFile,
  ranges: readonly CsvRange[],
  workspace: Workspace,
): Promise<Marks> {
  let survey: Survey | undefined;
  for (const range of ranges) {
    await workspace.withScratch(async (scratch) => {
      for await (const [, bytes] of fetched(workspace.store, [{ file, range }], scratch)) {
        const table = await rangeTable(range, bytes, scratch);
        survey ??= new Survey(table, { read, matcher: new HeaderMatcher(columns, read) });
        await survey.read(table);
      }
    });
  }
  return survey?.end() ?? [];
}
