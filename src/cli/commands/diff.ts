import type { Command } from 'commander';
import { action } from '../action.ts';
import { wholeNumber } from '../option-values.ts';
import { differenceSummary } from '../summaries/difference-summary.ts';

export function addDiff(program: Command): void {
  program
    .command('diff')
    .description('show the rows added, removed and changed between two releases')
    .argument(
      '[from]',
      'the earlier release; 0 is the empty lake (default: the one before the later)',
      wholeNumber,
    )
    .argument('[to]', 'the later release (default: the latest)', wholeNumber)
    .option(
      '--run <id>',
      'in place of the later release: what a previewed or blocked run would have published',
    )
    .action(
      action<{ run?: string }>(async ({ place, args, options: { run } }) => {
        const { diff } = await import('../../commands/releases/diff.ts');
        const [from, to] = args.map(Number);
        const result = await diff({ ...place, from, to, run });
        return { result, lines: differenceSummary(result) };
      }),
    );
}
