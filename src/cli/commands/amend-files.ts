import type { Command } from 'commander';
import type { AmendedFile, FilesAmended } from '../../commands/files/amend-files.ts';
import type { FileAmendment } from '../../commands/files/choose-files.ts';
import { action } from '../action.ts';
import { interruption } from '../interruption.ts';
import { names } from '../option-values.ts';
import { runSummary } from '../summaries/run-summary.ts';
import { type Line, warn } from '../terminal/print.ts';
import { withProgress } from '../terminal/progress.ts';

const DESCRIPTIONS: Record<FileAmendment, string> = {
  withdraw:
    "take a file's rows out; the file that it replaced returns, and a waiting file is set aside",
  restore: 'put back a file that was withdrawn or set aside',
  purge: 'withdraw a file and erase its original, for good',
};

interface Flags {
  all?: boolean;
  allow?: string[];
  publish?: boolean;
}

export function addAmendFiles(files: Command): void {
  for (const amendment of ['withdraw', 'restore', 'purge'] as const) {
    files
      .command(amendment)
      .description(DESCRIPTIONS[amendment])
      .argument(
        '<file...>',
        'its path under landing/ (the latest of that name), or its number in "crisol files"',
      )
      .option('--all', 'every file that ever had this path, and their copies under other names')
      .option(
        '--allow <check>',
        'let a failing check pass in the run that follows; may be repeated',
        names,
      )
      .option('--publish', 'publish to a deployed lake although the pipeline differs')
      .action(
        action<Flags>(async ({ place, args, options }) => {
          const { amendFiles } = await import('../../commands/files/amend-files.ts');
          const { exitStatusOf } = await import('../../commands/run.ts');
          const request = { ...place, ...options, amendment, files: args, signal: interruption() };
          const result = await withProgress((onProgress) => amendFiles({ ...request, onProgress }));
          return {
            result,
            lines: amendedLines(result, amendment),
            status: result.run ? exitStatusOf(result.run) : 0,
          };
        }),
      );
  }
}

function amendedLines(
  { files, release, run, warnings }: FilesAmended,
  amendment: FileAmendment,
): Line[] {
  const unpublished =
    release !== null && run?.status !== 'published' && run?.status !== 'unchanged';
  return [
    ...files.map(
      ({ path, seq, outcome }: AmendedFile) =>
        `${path}${seq === null ? '' : ` (${seq})`}: ${outcome}`,
    ),
    ...warnings.map(warn),
    ...(run ? ['', ...runSummary(run)] : []),
    ...(unpublished
      ? [
          'The ledger has changed, and the tables follow with the next run that ' +
            `publishes${run ? '' : ', after "crisol resume"'}.`,
        ]
      : []),
    ...(release === null && files.some(({ seq }) => seq === null)
      ? ['"crisol run" takes what is now waiting.']
      : []),
    ...(amendment === 'purge'
      ? ['Earlier releases hold its rows until "crisol vacuum --keep 1 --min-age 0".']
      : []),
  ];
}
