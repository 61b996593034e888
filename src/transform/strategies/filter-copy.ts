/**
 * For a large table that is `SELECT *` from one input, with rules. An input file in which no row
 * breaks a rule is copied as it is, which costs a link in a folder and one request in a bucket.
 * Only the other files are read and filtered. The table upstream helps: it writes the rows that
 * these rules refuse to files of their own (tasks/layout.ts), so nearly every file is clean.
 *
 * An update follows the input file by file: a copy goes when its original goes.
 */
import { countOf, difference, inPieces, matchFiles } from '../../lake/tables/file-list.ts';
import { type FileList, rowsIn } from '../../lake/tables/manifest.ts';
import { batches } from '../../lake/tasks/batches.ts';
import { perform, TaskExhaustedError, together } from '../../lake/tasks/planning.ts';
import type { Planner } from '../../lake/tasks/task.ts';
import { layerOf, quarantineOf } from '../../pipeline/names.ts';
import { changeOf, leaveChange } from '../input-change.ts';
import { specOf } from '../spec-of.ts';
import { type FilterCopy, type Filtered, filterCopyTask } from '../tasks/filter-copy-task.ts';
import type { TableSpec } from '../tasks/table-spec.ts';
import type { Outcome, Strategy, TransformContext } from './strategy.ts';

/** An update that must filter more than this share of the old rows again goes by rows instead. */
const MOST_FILTERED_AGAIN = 1 / 8;

export const filterCopy: Strategy = {
  name: 'filter-copy',
  tasks: [filterCopyTask],
  consider({ table, isLarge, rebuildBecause, changed }) {
    if (!table.rowWise?.canCopyFiles || !isLarge) return undefined;
    if (rebuildBecause) return { action: 'build', reason: rebuildBecause };
    return { action: 'update', reason: `${changed.join(', ')} changed: only its new files` };
  },
  async *plan(context, situation, proposal) {
    const spec = await specOf(context, situation);
    const input = situation.table.rowWise?.input ?? '';
    if (proposal.action === 'update') return yield* planUpdate(context, spec, input);
    const { kept, quarantined } = yield* filterFiles(
      context,
      spec,
      await context.draft.filesOf(input),
    );
    return { reason: proposal.reason, built: { kept, quarantined, duplicates: 0 } };
  },
};

async function* planUpdate(
  context: TransformContext,
  spec: TableSpec,
  input: string,
): Planner<Outcome> {
  const { draft, changePrefix } = context;
  const { lake } = draft;
  const [kept, quarantined] = [
    await draft.filesOf(spec.table),
    await draft.filesOf(quarantineOf(spec.table)),
  ];
  const { after, removed, added, changeFile } = await changeOf(context, spec.table, input);
  const change = changeFile && { file: changeFile, prefix: changePrefix };
  // Without the rows that changed, the tables downstream would have to compare whole files.
  if (removed.length && !change) return { passes: true };

  // The table's other files, and its quarantine, hold the rows of all the input files that have no
  // copy, mixed together.
  const uncopied = async (files: FileList): Promise<FileList> =>
    (await matchFiles(lake, files, 'objectKey', kept, 'copyOf'))[1];
  const isMixtureStale = (await uncopied(removed)).length > 0;
  const files = isMixtureStale ? await uncopied(after) : added;
  if (rowsIn(await difference(lake, files, added)) > rowsIn(after) * MOST_FILTERED_AGAIN)
    return { passes: true };

  const filtered = yield* filterFiles(context, spec, files, change);
  leaveChange(context, spec.table, filtered.changeFile);
  const staying = isMixtureStale
    ? (await matchFiles(lake, kept, 'copyOf', after, 'objectKey'))[0]
    : (await matchFiles(lake, kept, 'copyOf', removed, 'objectKey'))[1];
  const { copied } = filtered;
  return {
    reason: `${input} changed; ${copied} of its files copied, and ${countOf(files) - copied} filtered by the rules`,
    built: {
      kept: filtered.changeFile?.rows === 0 ? kept : [...staying, ...filtered.kept],
      quarantined: [...(isMixtureStale ? [] : quarantined), ...filtered.quarantined],
      duplicates: 0,
    },
  };
}

/** The first share's task also passes the change on. A share too large for its task is halved. */
async function* filterFiles(
  context: TransformContext,
  spec: TableSpec,
  list: FileList,
  change?: FilterCopy['change'],
  shareRows: number = context.sizes.splitRows,
): Planner<Filtered> {
  const pieces = await inPieces(context.draft.lake, list, shareRows);
  const [first = [], ...others] = batches(pieces, ({ rows }) => rows, shareRows);
  const results = yield* together(
    [first, ...others].map(async function* (files, index): Planner<Filtered> {
      const own = index ? undefined : change;
      try {
        return yield* perform(filterCopyTask, layerOf(spec.table), spec.table, {
          ...spec,
          change: own,
          files,
        });
      } catch (error) {
        if (!(error instanceof TaskExhaustedError) || countOf(files) < 2) throw error;
        return yield* filterFiles(context, spec, files, own, Math.ceil(rowsIn(files) / 2));
      }
    }),
  );
  return {
    kept: results.flatMap(({ kept }) => kept),
    quarantined: results.flatMap(({ quarantined }) => quarantined),
    copied: results.reduce((sum, { copied }) => sum + copied, 0),
    changeFile: results[0]?.changeFile,
  };
}
