import type { Command } from 'commander';
import { action } from '../action.ts';
import { statusSummary } from '../summaries/status-summary.ts';

export function addStatus(program: Command): void {
  program
    .command('status')
    .description('show what is published, waiting, rejected, blocked and stale')
    .action(
      action(async ({ place }) => {
        const { status } = await import('../../commands/status.ts');
        const result = await status(place);
        return { result, lines: statusSummary(result), status: result.lostReleases ? 1 : 0 };
      }),
    );
}
