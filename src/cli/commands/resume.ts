import type { Command } from 'commander';
import { action } from '../action.ts';
import { warn } from '../terminal/print.ts';

export function addResume(program: Command): void {
  program
    .command('resume')
    .description('let runs publish again after a rollback')
    .action(
      action(async ({ place }) => {
        const { resume } = await import('../../commands/releases/resume.ts');
        const result = await resume(place);
        const line = result.release
          ? 'Publishing is resumed. "crisol run" brings the tables up to date.'
          : 'Publishing was not paused.';
        return {
          result,
          lines: [line, ...result.warnings.map(warn)],
        };
      }),
    );
}
