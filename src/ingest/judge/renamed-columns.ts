import type { LedgerFile } from '../../lake/ledger/ledger-files.ts';
import { batches } from '../../lake/tasks/batches.ts';
import { perform, together } from '../../lake/tasks/planning.ts';
import type { Planner } from '../../lake/tasks/task.ts';
import { storedFile } from '../bronze/bronze-table.ts';
import { headerIdentity } from '../read/headers.ts';
import { shown, shownList } from '../rejection.ts';
import { fittingHeadersTask } from './fitting-headers-task.ts';
import type { Arrivals, Rejections } from './judge.ts';

/** Only the start of each file is cast, so many can share a task. */
const BYTES_IN_TASK = 64 * 2 ** 20;

/**
 * An optional column under a new header would load as nulls. The sign is that a column which other
 * files have is missing, and that a header which is new to the source holds values of its type.
 */
export async function* judgeRenamedColumns({
  source,
  files,
  isNew,
  table,
  whereIs,
}: Arrivals): Planner<Rejections> {
  const lacked = new Set(
    files.filter(isNew).flatMap(({ seq }) => {
      const accounting = table.accountingOf(seq);
      return accounting?.read ? accounting.missingColumns : [];
    }),
  );
  if (!lacked.size) return [];
  const read = files.flatMap((file) => {
    const accounting = table.accountingOf(file.seq);
    return accounting?.read ? [{ file, ...accounting }] : [];
  });
  const examples = [...lacked].map(async (column) => {
    const having = new Set(read.filter(({ missingColumns }) => !missingColumns.includes(column)));
    // A header that stood beside the column, or that the lake has accepted, is not its new name.
    const settled = read.filter((other) => having.has(other) || !isNew(other.file));
    const known = new Set(settled.flatMap(({ extraColumns }) => extraColumns).map(headerIdentity));
    const example = [...having].at(-1)?.file;
    return example ? [{ column, known, example: await table.rowsOf([example]) }] : [];
  });
  const expected = (await Promise.all(examples)).flat();
  const suspects = read.flatMap(({ file, missingColumns, extraColumns }) => {
    const columns = expected
      .filter(({ column }) => isNew(file) && missingColumns.includes(column))
      .map(({ column, known, example }) => ({
        column,
        headers: extraColumns.filter((header) => !known.has(headerIdentity(header))),
        example,
      }))
      .filter(({ headers }) => headers.length);
    return columns.length ? [{ file, columns }] : [];
  });
  const tasks = batches(suspects, ({ file }) => file.bytes, BYTES_IN_TASK).map((batch) =>
    perform(fittingHeadersTask, 'bronze', table.table.name, {
      source,
      suspects: batch.map(({ file, columns }) => ({
        file: storedFile(file, whereIs(file)),
        columns,
      })),
    }),
  );
  const findings = (yield* together(tasks)).flat();
  return suspects.flatMap(({ file }, index): [LedgerFile, string][] => {
    const [found] = findings[index] ?? [];
    if (!found) return [];
    const reason =
      `it lacks the column ${shown(found.column)}, which other files have, and values of that ` +
      `type stand under the new ${found.headers.length > 1 ? 'headers' : 'header'} ` +
      `${shownList(found.headers)}. If the column was renamed, add the header to its aliases. ` +
      `If not, declare the new one as a column of the source "${source.name}".`;
    return [[file, reason]];
  });
}
