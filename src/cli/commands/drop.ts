import type { Command } from 'commander';
import type { DroppedFile } from '../../commands/files/drop.ts';
import { action } from '../action.ts';
import { firstOf } from '../summaries/section.ts';
import { type Line, warn } from '../terminal/print.ts';
import { oneLine } from '../terminal/printable.ts';
import { counted, listed } from '../terminal/words.ts';

export function addDrop(program: Command): void {
  program
    .command('drop')
    .description("copy files, or a folder's contents, into landing")
    .argument('<path...>', 'files or folders')
    .option('--into <folder>', 'a folder under landing/')
    .action(
      action<{ into?: string }>(async ({ place, args, options: { into } }) => {
        const { drop, dropStartsRun } = await import('../../commands/files/drop.ts');
        const result = await drop({ ...place, paths: args, into });
        return { result, lines: dropLines(result, await dropStartsRun(place)) };
      }),
    );
}

function dropLines(files: readonly DroppedFile[], startsRun: boolean): Line[] {
  const next = startsRun
    ? 'The deployment starts a run by itself. Next: crisol status'
    : 'Next: crisol run';
  const sources = [...new Set(files.flatMap(({ source }) => source ?? []))];
  const fed = sources.length ? ` for ${listed(sources)}` : '';
  const overwritten = files.filter(({ overwrote }) => overwrote).map(({ path }) => oneLine(path));
  const problems = files.flatMap(({ path, problem }): Line[] =>
    problem ? [warn(`${oneLine(path)} will be rejected: ${problem}`)] : [],
  );
  return [
    `Dropped ${counted(files.length, 'file')}${fed}. ${next}`,
    ...(overwritten.length
      ? [`In place of waiting files of the same name: ${listed(overwritten)}`]
      : []),
    ...firstOf(problems, 5, '"crisol run --dry-run" lists them all'),
  ];
}
