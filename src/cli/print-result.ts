import { csvText } from '../query/output/csv.ts';
import { jsonText } from '../query/output/json.ts';
import { isNumeric, type Result } from '../query/result.ts';
import { grid } from './terminal/grid.ts';
import { faint, type Line, print, write } from './terminal/print.ts';
import { printable } from './terminal/printable.ts';
import { counted, figure } from './terminal/words.ts';

export type ResultFormat = 'table' | 'csv' | 'json';

type TextRow = (string | null)[];

const SCREEN_LINES = 200;

export async function printResult(result: Result, format: ResultFormat): Promise<void> {
  if (format === 'table') return process.stdout.isTTY ? printScreen(result) : printTable(result);
  // CSV has no escapes, so it is left exact unless a terminal is reading it.
  const exact = format === 'csv' && !process.stdout.isTTY;
  for await (const text of format === 'csv' ? csvText(result) : jsonText(result))
    await write(exact ? text : printable(text));
}

/** A pipe or a file gets every row, a page at a time. */
async function printTable(result: Result): Promise<void> {
  if (!result.rowCount) await print(tableOf(result, []));
  for await (const rows of result.textPages()) await print(tableOf(result, rows));
  await print([footer(result, result.rowCount)]);
}

/**
 * A terminal gets about `SCREEN_LINES` lines. Rows that are too wide for it are written downwards.
 */
async function printScreen(result: Result): Promise<void> {
  const rows: TextRow[] = [];
  for await (const page of result.textPages(Math.min(result.rowCount, SCREEN_LINES)))
    rows.push(...page);
  const table = tableOf(result, rows);
  const [, rule = ''] = table;
  if (
    !rows.length ||
    rule.length <= (process.stdout.columns || Infinity) ||
    result.columns.length === 1
  ) {
    return print([...table, footer(result, rows.length)]);
  }
  const shown = rows.slice(0, Math.ceil(SCREEN_LINES / result.columns.length));
  const records = shown.flatMap((row) => [
    ...grid(result.columns.map(({ name }, at) => [name, row[at] ?? 'NULL'])),
    '',
  ]);
  return print([...records, footer(result, shown.length)]);
}

function tableOf({ columns }: Result, rows: readonly TextRow[]): string[] {
  const cells = rows.map((row) => row.map((cell) => cell ?? 'NULL'));
  return grid(cells, { header: columns.map(({ name }) => name), right: columns.map(isNumeric) });
}

function footer({ rowCount }: Result, shown: number): Line {
  const rest =
    shown < rowCount
      ? `, the first ${figure(shown)} shown. For all, add --format csv or --output`
      : '';
  return faint(`(${counted(rowCount, 'row')}${rest})`);
}
