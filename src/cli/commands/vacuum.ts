import type { Command } from 'commander';
import type { Vacuumed } from '../../commands/releases/vacuum.ts';
import { action } from '../action.ts';
import { positiveInteger, wholeNumber } from '../option-values.ts';
import { type Line, warn } from '../terminal/print.ts';
import { counted } from '../terminal/words.ts';

interface Flags {
  keep?: number;
  keepDays?: number;
  minAge?: number;
  dryRun?: boolean;
}

export function addVacuum(program: Command): void {
  program
    .command('vacuum')
    .description('delete the data files, log entries and working objects that no kept release uses')
    .option('--keep <releases>', 'keep this many of the latest releases', positiveInteger)
    .option(
      '--keep-days <days>',
      'keep the releases in force in this many days (default: 7, without --keep)',
      wholeNumber,
    )
    .option(
      '--min-age <hours>',
      'spare younger files, which a run may be using (default: 24)',
      wholeNumber,
    )
    .option('--dry-run', 'count what would be deleted, and change nothing')
    .action(
      action<Flags>(async ({ place, options: { minAge, ...options } }) => {
        const { vacuum } = await import('../../commands/releases/vacuum.ts');
        const result = await vacuum({ ...place, ...options, minAgeHours: minAge });
        return {
          result,
          lines: vacuumLines(result, options.dryRun),
          status: result.warnings.length ? 1 : 0,
        };
      }),
    );
}

function vacuumLines({ keptFrom, deleted, spared, warnings }: Vacuumed, dryRun = false): Line[] {
  const amount = ({ objects, bytes }: Vacuumed['deleted']): string =>
    `${counted(objects, 'file')} (${(bytes / 2 ** 20).toFixed(1)} MB)`;
  return [
    `${dryRun ? 'Would delete' : 'Deleted'} ${amount(deleted)}. ` +
      `The oldest release kept is ${keptFrom}.`,
    ...(spared.objects ? [`Unused, but younger than --min-age: ${amount(spared)}.`] : []),
    ...warnings.map(warn),
  ];
}
