import type { Command } from 'commander';
import type { TraceSummary } from '../../commands/trace.ts';
import { UsageError } from '../../errors.ts';
import { action } from '../action.ts';
import { deliverRows, type RowOptions, withRowOptions } from '../row-options.ts';
import { faint, type Line, warn } from '../terminal/print.ts';
import { counted, listed } from '../terminal/words.ts';

interface Options extends RowOptions {
  where: string;
  lookups?: boolean;
}

export function addTrace(program: Command): void {
  const command = program
    .command('trace')
    .description('list the rows of your files that count in some rows of a table')
    .argument('<table>', 'a table or view, such as gold.sales_monthly')
    .requiredOption('--where <condition>', 'which of its rows, in SQL; true for all')
    .option('--lookups', 'also list the rows that were only looked up');
  withRowOptions(command)
    .allowExcessArguments()
    .action(
      action<Options>(async (call) => {
        const [table = '', excess] = call.args;
        if (excess !== undefined)
          throw new UsageError(`Give one table, and put the condition in quotes: --where "id = 7"`);
        const { traceRows } = await import('../../commands/trace.ts');
        const rows = traceRows({ ...call.place, ...call.options, table });
        return deliverRows(rows, call, (summary) => notesOn(table, summary));
      }),
    );
}

function notesOn(table: string, { matched, inexact, lookupsLeftOut }: TraceSummary): Line[] {
  if (!matched) return [warn(`No row of ${table} meets the condition.`)];
  const leftOut = lookupsLeftOut.length
    ? ` Rows looked up in ${listed(lookupsLeftOut)} are left out; --lookups adds them.`
    : '';
  return [
    faint(`Traced ${counted(matched, 'row')} of ${table}.${leftOut}`),
    ...inexact.map((step) =>
      warn(
        `${step.table} cannot be traced exactly: ${step.reason}. ` +
          'All the rows that may count are listed.',
      ),
    ),
  ];
}
