import * as z from 'zod';
import type { Session } from '../../duckdb/session.ts';
import { ident, type Sql, sql, tableIdent } from '../../duckdb/sql.ts';
import { haveFewTexts, readDataFiles, writeDataFiles } from '../../lake/tables/data-files.ts';
import { allKeys } from '../../lake/tables/file-list.ts';
import { type DataFile, FileList, rowsIn } from '../../lake/tables/manifest.ts';
import type { TaskKind } from '../../lake/tasks/task.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { SliceKey, slicedInputs } from '../../pipeline/analyse/slicing/slicing.ts';
import { hasStages } from '../../pipeline/analyse/stages.ts';
import { SnapshotPart } from '../../pipeline/history.ts';
import { inScope } from '../../query/scope.ts';
import { winnersOfSerialKeys } from '../stages/serial-keys.ts';
import { countRows, fickleRule, type StageOptions, shapeRows } from '../stages/stages.ts';
import { type Winners, winnersByGrouping } from '../stages/winners.ts';
import { partOf } from './deal-task.ts';
import { FileRanges, rowPerFile, type Term, termsOf } from './file-ranges.ts';
import { isWorthSorting, writeTableFiles } from './layout.ts';
import { filesAmong } from './slice-values.ts';
import { keyInInput, narrowInput, sidesAsSegments, TableSpec, targetsOf } from './table-spec.ts';
import { findUnreadKeys } from './unread-keys.ts';

/** Of each input, to see how varied its text is. The first may hold only a few odd rows. */
const SAMPLED_FILES = 4;
const WHOLE_NUMBER = /^(SMALLINT|INTEGER|BIGINT)$/;

/** The values of the keys whose hash leaves this remainder. */
export const Part = z.object({ remainder: z.int(), of: z.int() });
export type Part = z.infer<typeof Part>;

const Build = TableSpec.extend({
  part: Part,
  /** None for a table that is built in one part. */
  keys: z.array(SliceKey),
  files: FileRanges,
  snapshots: z.array(SnapshotPart),
  inputRows: z.int(),
  large: z.boolean(),
  /** Its SQL is run again for each pass over its rows. */
  streamed: z.boolean(),
});
export type Build = z.infer<typeof Build>;

const Built = z.object({
  kept: FileList,
  quarantined: FileList,
  duplicates: z.int(),
});
export type Built = z.infer<typeof Built>;

/** Builds a whole table, or one part of it. */
export const buildTask: TaskKind<Build, Built> = {
  name: 'build',
  spec: Build,
  result: Built,
  execute: (spec, workspace) =>
    inScope(workspace, spec.scope, async (session) => {
      const { keys, part } = spec;
      const inPart = (rows: Sql, terms: readonly Term[]): Sql => sql`SELECT * FROM (${rows})
        WHERE ${partOf(terms, part.of)} = ${part.remainder}`;
      const sliced = slicedInputs(keys);
      for (const input of sliced) {
        const { columns = [], files = [] } = spec.scope.tables[input] ?? {};
        const objectKeys = await allKeys(workspace.lake, files);
        const terms = termsOf(keys, input);
        const perFile = rowPerFile(spec.files, columns, objectKeys, terms);
        const holders = perFile
          ? (await filesAmong(session, objectKeys, inPart(perFile, terms))).objectKeys
          : objectKeys;
        const rows = readDataFiles(workspace.store, columns, holders);
        await narrowInput(session, input, inPart(rows, terms));
      }
      const hasStrays = keys.some(
        (key) => key.hasStrays || Object.keys(key.from).length > sliced.length,
      );
      const within = hasStrays ? (rows: Sql) => inPart(rows, termsOf(keys)) : undefined;
      return buildExactly(session, workspace, spec, within);
    }),
};

/** Holds a streamed table's rows after all, if selected = kept + duplicates + quarantined fails. */
async function buildExactly(
  session: Session,
  workspace: Workspace,
  spec: Build,
  within: StageOptions['within'],
): Promise<Built> {
  const staged = hasStages(spec.recipe);
  const targets = targetsOf(spec);
  const firstFiles: string[] = [];
  for (const { files } of Object.values(spec.scope.tables)) {
    const first = await allKeys(workspace.lake, files.slice(0, SAMPLED_FILES));
    firstFiles.push(...first.slice(0, SAMPLED_FILES));
  }
  const fewTexts = spec.large && (await haveFewTexts(session, workspace.store, firstFiles));
  for (const streaming of spec.streamed || !staged ? [true, false] : [false]) {
    const shaped = await shapeRows(session, spec.table, spec.recipe, {
      streaming,
      within,
      snapshots: spec.snapshots,
      unread: await findUnreadKeys(session, workspace.lake, spec),
      findWinners: winnersInInput(session, spec),
    });
    const { duplicates } = shaped;
    // Only the first rows of row-wise SQL with no join can be looked at for next to nothing.
    const sorted =
      Boolean(spec.large && spec.rowWise?.lookups.length === 0 && spec.recipe.partitionBy.length) &&
      (await isWorthSorting(
        session,
        workspace,
        targets.kept,
        shaped.selected,
        spec.inputRows / spec.part.of,
      ));
    const target = {
      ...targets.kept,
      perThread: spec.streamed,
      small: !spec.large,
      fewTexts,
      sorted,
    };
    const keptRows = shaped.quarantined ? undefined : shaped.survivors;
    const kept = await writeTableFiles(session, workspace, spec, target, shaped.kept, keptRows);
    const built = async (quarantined: DataFile[]): Promise<Built> => ({
      ...(await sidesAsSegments(workspace, spec, { kept, quarantined })),
      duplicates,
    });
    if (!staged) return built([]);
    const left =
      (shaped.survivors ?? (await countRows(session, shaped.selected)) - duplicates) - rowsIn(kept);
    // Streamed, a count of none proves nothing: rows that tied could be standing in for rows that
    // broke a rule.
    const quarantined =
      shaped.quarantined && (streaming || left > 0)
        ? await writeDataFiles(session, workspace, targets.quarantined, shaped.quarantined)
        : [];
    if (left === rowsIn(quarantined)) return built(quarantined);
  }
  throw fickleRule(spec.table);
}

/**
 * Finds the winners without the SQL and its joins, where the key and `_order` come straight from
 * the input.
 */
function winnersInInput(session: Session, spec: Build): (() => Promise<Winners>) | undefined {
  const found = keyInInput(spec);
  if (!found) return undefined;
  const aliasOf = (_: string, index: number): string => `_key_${index}`;
  const renamed = found.key.map(
    (name, index) => sql`${ident(name)} AS ${ident(aliasOf(name, index))}`,
  );
  const rows = sql`SELECT ${renamed}, ${ident(found.order)} AS _order FROM ${tableIdent(found.input)}`;
  const key = found.key.map(aliasOf);
  const { columns = [] } = spec.scope.tables[found.input] ?? {};
  const isWhole = (column: string): boolean =>
    columns.some(({ name, type }) => name === column && WHOLE_NUMBER.test(type));
  return async () =>
    (found.key.every(isWhole) && (await winnersOfSerialKeys(session, rows, key))) ||
    winnersByGrouping(session, rows, key);
}
