import type { Command } from 'commander';
import type { FileRow } from '../../query/meta/file-rows.ts';
import { action } from '../action.ts';
import { grid } from '../terminal/grid.ts';
import { moment } from '../terminal/words.ts';
import { addAmendFiles } from './amend-files.ts';

export function addFiles(program: Command): void {
  const command = program
    .command('files')
    .description('list the files in the ledger')
    .action(
      action(async ({ place }) => {
        const { files } = await import('../../commands/files/files.ts');
        const result = await files(place);
        return { result, lines: ledgerLines(result) };
      }),
    );
  addAmendFiles(command);
}

function ledgerLines(files: readonly FileRow[]): string[] {
  if (!files.length)
    return [
      'No file has been published yet. "crisol status" shows those that wait or were rejected.',
    ];
  // A file that feeds several sources has a line for each, and is named on the first.
  const rows = files.map((file, index) => [
    ...(file.seq === files[index - 1]?.seq ? ['', ''] : [file.seq, file.path]),
    file.source,
    file.becauseOf === null
      ? file.state
      : `${file.state} ${file.state === 'duplicate' ? 'of' : 'by'} ${file.becauseOf}`,
    moment(file.arrivedAt),
    file.rowsRead,
    file.rowsLoaded,
    file.rowsQuarantined,
    file.rowsSkipped,
  ]);
  return grid(rows, {
    header: [
      'seq',
      'file',
      'source',
      'state',
      'arrived (UTC)',
      'read',
      'loaded',
      'quarantined',
      'skipped',
    ],
  });
}
