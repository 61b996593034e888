import { relative } from 'node:path';
import type { Command } from 'commander';
import type { NewProject } from '../../commands/init/init.ts';
import { action } from '../action.ts';
import { firstOf, section } from '../summaries/section.ts';
import { grid } from '../terminal/grid.ts';
import { good, type Line, warn } from '../terminal/print.ts';
import { withProgress } from '../terminal/progress.ts';
import { counted, listed } from '../terminal/words.ts';

export function addInit(program: Command): void {
  program
    .command('init')
    .description('start a project, from your own files or as a small example')
    .argument('[dir]', 'its folder (default: .)')
    .option('--from <path...>', 'sample files or folders, to infer sources, types and keys from')
    .action(
      action<{ from?: string[] }>(
        async ({ place, args: [project = place.project], options: { from } }) => {
          const { init } = await import('../../commands/init/init.ts');
          const result = await withProgress((onProgress) => {
            onProgress({
              stage: 'init',
              done: 0,
              total: 1,
              label: 'reading the whole of each sample',
            });
            return init({ ...place, project, from });
          });
          return { result, lines: initLines(result, place.lake) };
        },
      ),
    );
}

function initLines(
  { project, written, kept, dropped, sources, warnings }: NewProject,
  lake: string | undefined,
): Line[] {
  const options = Object.entries({ project: relative('.', project), lake }).flatMap(
    ([option, value]) =>
      value ? ` --${option} ${/^[\w./:\\-]+$/.test(value) ? value : `"${value}"`}` : [],
  );
  const rows = sources.map(({ name, files, rows, columns, key }) => [
    name,
    files.length,
    rows,
    columns.length,
    key.join(' + ') || 'none',
  ]);
  return [
    ...section(
      'Sources',
      rows.length ? grid(rows, { header: ['name', 'files', 'rows', 'columns', 'key'] }) : [],
    ),
    ...section(
      'Guesses',
      sources.flatMap(({ name, guesses }) => guesses.map((guess) => `${name}: ${guess}`)),
    ),
    ...section('Warning', firstOf(warnings.map(warn), 12, '"crisol run" tells more')),
    ...section('Wrote', [
      listed(written, 20),
      ...(kept.length ? [`left as they were: ${kept.join(', ')}`] : []),
    ]),
    good(`Dropped ${counted(dropped.length, 'file')}. Next: crisol run${options.join('')}`),
  ];
}
