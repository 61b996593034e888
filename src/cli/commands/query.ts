import { text } from 'node:stream/consumers';
import type { Command } from 'commander';
import { UsageError } from '../../errors.ts';
import { action } from '../action.ts';
import { deliverRows, type RowOptions, withRowOptions } from '../row-options.ts';

export function addQuery(program: Command): void {
  withRowOptions(program.command('query'))
    .description('run SQL on the published tables')
    .argument('<sql>', 'one statement in quotes, or - to read it from standard input')
    .allowExcessArguments()
    .action(
      action<RowOptions>(async (call) => {
        const [given = '', excess] = call.args;
        if (excess !== undefined)
          throw new UsageError('Put the SQL in quotes: crisol query "SELECT * FROM meta.tables"');
        const { queryRows } = await import('../../commands/query.ts');
        const sql = given === '-' ? await text(process.stdin) : given;
        return deliverRows(queryRows({ ...call.place, ...call.options, sql }), call);
      }),
    );
}
