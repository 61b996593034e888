import type { Command } from 'commander';
import { action } from '../action.ts';
import { positiveInteger } from '../option-values.ts';
import { good, warn } from '../terminal/print.ts';

export function addRollback(program: Command): void {
  program
    .command('rollback')
    .description("publish an earlier release's tables again, and pause publishing")
    .argument('<release>', 'its number, from "crisol history"', positiveInteger)
    .action(
      action(async ({ place, args: [number] }) => {
        const { rollback } = await import('../../commands/releases/rollback.ts');
        const result = await rollback({ ...place, to: Number(number) });
        const lines = [
          good(`Release ${result.release} has the tables of release ${result.to}.`),
          'Publishing is paused, and the ledger is as it was. ' +
            'Withdraw the file or mend the SQL, then use "crisol resume".',
          ...result.warnings.map(warn),
        ];
        return { result, lines };
      }),
    );
}
