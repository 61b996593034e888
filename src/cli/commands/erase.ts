import type { Command } from 'commander';
import type { Erased, ErasedFile } from '../../commands/erase/erase.ts';
import { UsageError } from '../../errors.ts';
import { action } from '../action.ts';
import { good, type Line, tell, warn } from '../terminal/print.ts';
import { counted, listed } from '../terminal/words.ts';

interface Flags {
  yes?: boolean;
  dryRun?: boolean;
}

/** As after a run that rejected a file: the work is done, but not all of it. */
const SOMETHING_REMAINS = 3;
const MOST_LINES = 50;

export function addErase(program: Command): void {
  program
    .command('erase')
    .description("erase one person's records from every file and table, for good")
    .argument('<column=value>', 'the records to erase, such as email=ana@example.com')
    .option('--yes', 'do not ask first')
    .option('--dry-run', 'show what would be erased, and change nothing')
    .action(
      action<Flags>(async ({ place, args: [argument = ''], options: { yes, dryRun } }) => {
        const [, column = '', value = ''] = /^([^=]*)=(.*)$/s.exec(argument) ?? [];
        const { erase } = await import('../../commands/erase/erase.ts');
        const result = await erase({
          ...place,
          column,
          value,
          dryRun,
          confirm: yes ? undefined : ask,
        });
        if (result.status === 'found' && !dryRun)
          return { result, lines: ['Nothing was erased.'], status: 1 };
        const lines = [
          ...(result.status !== 'erased' || yes ? foundLines(result) : []),
          ...outcomeLines(result),
        ];
        // Only a search of every byte can clear a file that could not be read.
        const mayRemain =
          result.remains.length > 0 || (result.unreadable.length > 0 && !result.searchesEverywhere);
        return { result, lines, status: mayRemain && !dryRun ? SOMETHING_REMAINS : 0 };
      }),
    );
}

async function ask(found: Erased): Promise<boolean> {
  tell(foundLines(found));
  if (!process.stdin.isTTY)
    throw new UsageError('Nothing was erased, since there is no terminal to ask on. Add --yes.');
  const { createInterface } = await import('node:readline');
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  return new Promise((resolve) => {
    terminal.on('close', () => resolve(false));
    terminal.question(
      'This cannot be undone, and it ends rollback to earlier releases. Erase? [y/N] ',
      (answer) => {
        resolve(/^y(es)?$/i.test(answer.trim()));
        terminal.close();
      },
    );
  });
}

function foundLines({ status, files, unreadable, sourcesWithoutColumn, remains }: Erased): Line[] {
  const records = files.reduce((sum, file) => sum + file.records, 0);
  const lines: Line[] = files.length
    ? [
        `Found ${counted(records, 'record')} in ${counted(files.length, 'file')}:`,
        ...indented(files.map(fileLine)),
      ]
    : ['No source file holds such a record.'];
  if (status === 'found' && !files.length) {
    lines.push(
      ...(remains.length
        ? ['The value is in:', ...indented(remains)]
        : ['An earlier erasure is not finished.']),
    );
  }
  for (const { objectKey, reason } of unreadable) {
    lines.push(warn(`${objectKey} could not be read, and stays as it is: ${reason}`));
  }
  if (sourcesWithoutColumn.length) {
    lines.push(
      'These sources lack the column, and keep all their rows: ' +
        `${listed(sourcesWithoutColumn, 20)}.`,
    );
  }
  return lines;
}

function fileLine({ path, seq, state, records, headers }: ErasedFile): string {
  const held = [
    ...(records ? [counted(records, 'record')] : []),
    ...(headers ? [counted(headers, 'header')] : []),
  ];
  return `${path} (${seq === null ? '' : `${seq}, `}${state}): ${held.join(', ')}`;
}

function outcomeLines({
  status,
  remains,
  searchesEverywhere,
  allowedChecks,
  warnings,
}: Erased): Line[] {
  if (status === 'found') return ['This was a dry run, so nothing was erased.'];

  const searched = searchesEverywhere
    ? 'A search of the whole lake'
    : 'The value is too short to be sought everywhere. A search of every column of that name';
  const search = remains.length
    ? [
        warn(`${searched} still finds it in:`),
        ...indented(remains),
        'Erase it by the other column that has it, or remove a whole file with "crisol files ' +
          'purge". A file\'s name cannot be erased.',
      ]
    : [good(`${searched} finds no trace of it.`)];
  if (status === 'not found') return search;
  return [
    'Erased. The tables no longer hold the records, and earlier releases are gone.',
    ...(allowedChecks.length
      ? [warn(`These checks now fail, and were let through: ${allowedChecks.join(', ')}.`)]
      : []),
    ...warnings.map(warn),
    ...search,
    'Backups, other lakes and the old versions in a versioned bucket are not reached. ' +
      'A later drop can bring the person back.',
  ];
}

function indented(items: readonly string[]): string[] {
  const more =
    items.length > MOST_LINES ? [`and ${items.length - MOST_LINES} more, which --json lists`] : [];
  return [...items.slice(0, MOST_LINES), ...more].map((item) => `  ${item}`);
}
