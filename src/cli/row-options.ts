// What `query` and `trace` share: which release they read, and where their rows go.
import { type Command, Option } from 'commander';
import type { ReadRows, RowsSummary } from '../commands/read-rows.ts';
import type { ViewChoice } from '../query/lake-view.ts';
import type { Call, Reply } from './action.ts';
import { positiveInteger } from './option-values.ts';
import type { ResultFormat } from './print-result.ts';
import { type Line, tell, warn } from './terminal/print.ts';
import { counted, listed } from './terminal/words.ts';

export interface RowOptions extends ViewChoice {
  format?: ResultFormat;
  output?: string;
}

export function withRowOptions(command: Command): Command {
  const format = new Option('--format <format>', 'how to print the rows (default: table)');
  const output = new Option(
    '-o, --output <file>',
    'save the rows as a .csv, .xlsx or .parquet file',
  );
  return command
    .addOption(format.choices(['table', 'csv', 'json']))
    .addOption(output.conflicts('format'))
    .option('--release <number>', 'read an earlier release', positiveInteger)
    .option('--run <id>', 'read what a blocked or previewed run built');
}

/** Prints or saves the rows. Notes go to standard error, so that a pipe gets the rows alone. */
export async function deliverRows<Summary extends RowsSummary & { stale: string[] }>(
  readRows: ReadRows<Summary>,
  { options: { format, output }, json }: Call<RowOptions>,
  notesOn: (summary: Summary) => Line[] = () => [],
): Promise<Reply | undefined> {
  const note = (summary: Summary): void => {
    const notes = notesOn(summary);
    if (summary.stale.length)
      notes.push(warn(`Stale: ${listed(summary.stale)}. "crisol status" says more.`));
    if (notes.length) tell(notes);
  };
  if (output !== undefined) {
    const { saveRows } = await import('../commands/read-rows.ts');
    const result = await saveRows(readRows, output);
    note(result);
    return { result, lines: [`Wrote ${counted(result.rowCount, 'row')} to ${output}.`] };
  }
  const { printResult } = await import('./print-result.ts');
  note(await readRows((result) => printResult(result, format ?? (json ? 'json' : 'table'))));
  return undefined;
}
