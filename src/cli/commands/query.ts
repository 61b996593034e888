import { text } from 'node:stream/consumers';
import { type Command, Option } from 'commander';
import { UsageError } from '../../errors.ts';
import { action } from '../action.ts';
import { positiveInteger } from '../option-values.ts';
import type { ResultFormat } from '../print-result.ts';
import { tell } from '../terminal/print.ts';
import { counted, listed } from '../terminal/words.ts';

interface Options {
  format?: ResultFormat;
  output?: string;
  release?: number;
  run?: string;
}

export function addQuery(program: Command): void {
  program
    .command('query')
    .description('run SQL on the published tables')
    .argument('<sql>', 'one statement in quotes, or - to read it from standard input')
    .addOption(
      new Option('--format <format>', 'how to print the rows (default: table)').choices([
        'table',
        'csv',
        'json',
      ]),
    )
    .addOption(
      new Option(
        '-o, --output <file>',
        'save the rows as a .csv, .xlsx or .parquet file',
      ).conflicts('format'),
    )
    .option('--release <number>', 'read an earlier release', positiveInteger)
    .option('--run <id>', 'read what a blocked or previewed run built')
    .allowExcessArguments()
    .action(
      action<Options>(async ({ place, args, options: { format, output, ...choice }, json }) => {
        const [given = '', excess] = args;
        if (excess !== undefined)
          throw new UsageError('Put the SQL in quotes: crisol query "SELECT * FROM meta.tables"');
        const { queryToFile, withResult } = await import('../../commands/query.ts');
        const request = {
          ...place,
          ...choice,
          sql: given === '-' ? await text(process.stdin) : given,
        };
        if (output !== undefined) {
          const result = await queryToFile({ ...request, output });
          warnOfStale(result.stale);
          return { result, lines: [`Wrote ${counted(result.rowCount, 'row')} to ${output}.`] };
        }
        const { printResult } = await import('../print-result.ts');
        const { stale } = await withResult(request, (result) =>
          printResult(result, format ?? (json ? 'json' : 'table')),
        );
        warnOfStale(stale);
        return undefined;
      }),
    );
}

function warnOfStale(tables: readonly string[]): void {
  if (tables.length)
    tell([{ text: `Stale: ${listed(tables)}. "crisol status" says more.`, tone: 'warn' }]);
}
