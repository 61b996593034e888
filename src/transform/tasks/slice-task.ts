/**
 * Updates a table by slices:
 *
 * 1. Find the values of the keys in the input rows that came or went.
 * 2. Narrow each sliced input to the rows with those values, and run the table's SQL and options.
 * 3. Put the result in place of the table's old rows for those values.
 */
import * as z from 'zod';
import type { Session } from '../../duckdb/session.ts';
import { ident, idents, join, type Sql, sql } from '../../duckdb/sql.ts';
import { SIGN } from '../../lake/tables/compare.ts';
import { readDataFiles } from '../../lake/tables/data-files.ts';
import { allKeys } from '../../lake/tables/file-list.ts';
import { FileList, rowsIn } from '../../lake/tables/manifest.ts';
import type { TaskKind } from '../../lake/tasks/task.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { SliceKey, slicedInputs } from '../../pipeline/analyse/slicing/slicing.ts';
import { inScope } from '../../query/scope.ts';
import { defineSelect } from '../stages/define-select.ts';
import { countRows, hold, shapeRows } from '../stages/stages.ts';
import { changedRows, FileChange, largeShare } from './changed-rows.ts';
import { termsOf } from './file-ranges.ts';
import { withMostVariedKey } from './most-varied-key.ts';
import {
  exchangeRows,
  NO_PATCH,
  type Patcher,
  Patches,
  patchersOf,
  Rebuild,
  Sides,
} from './patch.ts';
import { FEW_FILES, type Holders, Slice } from './slice-values.ts';
import { narrowInput, TableSpec } from './table-spec.ts';

const Update = TableSpec.extend({
  keys: z.array(SliceKey),
  /** One of these may be used too. */
  spare: z.array(SliceKey),
  /** The files of each input. The scope has none, until the task has chosen among these. */
  inputs: z.record(z.string(), FileList),
  /** How each input that changed differs from what the table was built from. */
  changes: z.record(
    z.string(),
    FileChange.extend({
      /** It had and has one row at most for each value, so a changed one is in an added file. */
      isUnique: z.boolean(),
    }),
  ),
  /**
   * Set where the SQL works row by row over these inputs, and they have only gained files. Their
   * older files need not be searched: the table's old rows stand for them, since a row that lost to
   * a later one cannot win again.
   */
  appended: z.array(z.string()).optional(),
  /** Of all inputs: the rows before the change or after it, whichever are more. */
  inputRows: z.int(),
  ...Sides.shape,
});
export type Update = z.infer<typeof Update>;

const Updated = z.object({
  /** The names of the keys that were used, and how many of their values changed. */
  by: z.array(z.string()),
  values: z.int(),
  /** Neither the table nor its quarantine had a row for any of them. */
  areNew: z.boolean().optional(),
  ...Patches.shape,
});
const Result = z.union([Updated, Rebuild]);
type Result = z.infer<typeof Result>;

export const sliceTask: TaskKind<Update, Result> = {
  name: 'slice',
  spec: Update,
  result: Result,
  execute: (spec, workspace) =>
    inScope(workspace, spec.scope, async (session) => {
      const keys = await withMostVariedKey(session, workspace.lake, spec);
      return new Updater(session, workspace, { ...spec, keys }).update();
    }),
};

class Updater {
  private readonly kept: Patcher;
  private readonly quarantined: Patcher;
  private readonly sliced: string[];

  constructor(
    private readonly session: Session,
    private readonly workspace: Workspace,
    private readonly spec: Update,
  ) {
    this.sliced = slicedInputs(spec.keys);
    [this.kept, this.quarantined] = patchersOf(session, workspace, spec);
  }

  async update(): Promise<Result> {
    const { spec } = this;
    const [by, changed] = [spec.keys.map(({ name }) => name), Object.keys(spec.changes).join(', ')];
    const { slice, rows } = await this.findChange();
    if (!slice.size)
      return { by, values: 0, kept: NO_PATCH, quarantined: NO_PATCH, moreDuplicates: 0 };
    const changedShare = largeShare(rows, spec.inputRows);
    if (changedShare) return { rebuildBecause: `much of ${changed} changed: ${changedShare}` };

    const holders = await this.findHolders(slice);
    const reached = rowsIn([...holders.values()]);
    const share = reached > FEW_FILES * spec.fileRows && largeShare(reached, spec.inputRows);
    if (share) {
      const values = `the values of ${by.join(', ')} that changed in ${changed}`;
      return { rebuildBecause: `${values} are in ${share}` };
    }
    const patches = await (spec.keys[0]?.by
      ? this.replaceSlice(slice, holders)
      : this.exchangeRows(slice, holders));
    return patches
      ? { by, values: slice.size, ...patches }
      : { rebuildBecause: `${changed} changed, and its SQL gave other rows for the same input` };
  }

  /** The values that changed, and how many rows came or went, whichever are more. */
  private async findChange(): Promise<{ slice: Slice; rows: number }> {
    const { session, spec } = this;
    const signed = Object.entries(spec.changes).map(([input, change]) => {
      const values = termsOf(spec.keys, input).map(
        ({ value }, place) => sql`${value} AS ${ident(`#by${place}`)}`,
      );
      const rows = changedRows(this.workspace, spec, input, change);
      return sql`SELECT ${values}, ${SIGN} FROM (${rows})`;
    });
    const { rows } = await hold(session, '_changed', join(signed, sql` UNION ALL `));
    const values = sql`SELECT * EXCLUDE (${SIGN}) FROM (${rows})`;
    return {
      slice: await Slice.of(session, '_slice', spec.keys.length, values),
      rows: await session.count(
        sql`SELECT (sum(abs(${SIGN})) + abs(sum(${SIGN}))) // 2 FROM (${rows})`,
      ),
    };
  }

  /** For each input, the files that it needs. */
  private async findHolders(slice: Slice): Promise<Map<string, Holders>> {
    const { keys, changes, appended, scope, inputs } = this.spec;
    const { lake } = this.workspace;
    const isOnlyCause = Object.keys(changes).length === 1 && !slice.hasNull.includes(true);
    const holders = new Map<string, Holders>();
    for (const [input, { columns }] of Object.entries(scope.tables)) {
      const [change, files] = [changes[input], inputs[input] ?? []];
      if (appended?.includes(input) || (change?.isUnique && isOnlyCause)) {
        holders.set(input, { objectKeys: change?.added ?? [], rows: 0 });
      } else if (this.sliced.includes(input)) {
        const terms = termsOf(keys, input);
        holders.set(input, await slice.findHolders(lake, { columns, files }, terms));
      } else holders.set(input, { objectKeys: await allKeys(lake, files), rows: 0 });
    }
    return holders;
  }

  private async replaceSlice(
    slice: Slice,
    holders: Map<string, Holders>,
  ): Promise<Patches & { areNew?: boolean }> {
    const { session, spec } = this;
    const { table, recipe, appended } = spec;
    const by = termsOf(spec.keys);
    const within = (rows: Sql): Sql => slice.inside(rows, by);
    await this.narrowInputs(slice, holders, 'after');
    const oldKept = await this.kept.oldRows(slice, by);
    const oldQuarantined = await this.quarantined.oldRows(slice, by);
    const names = idents(spec.columns.map(({ name }) => name));
    const earlier =
      appended &&
      sql`SELECT ${names} FROM (${oldKept.rows})
        UNION ALL SELECT ${names} FROM (${oldQuarantined.rows})`;
    const shaped = await shapeRows(session, table, recipe, { within, earlier });
    const kept = await this.kept.replace(oldKept, shaped.kept, by);
    const quarantined = shaped.quarantined
      ? await this.quarantined.replace(oldQuarantined, shaped.quarantined, by)
      : NO_PATCH;

    const oldRows = oldKept.count + oldQuarantined.count;
    const dropsRows = recipe.distinct || recipe.latestBy || recipe.trackChanges;
    if (appended || !oldRows || !dropsRows)
      return { kept, quarantined, moreDuplicates: shaped.duplicates, areNew: !oldRows };
    // Duplicates are not stored, so the slice's earlier ones are counted from the old inputs.
    await this.narrowInputs(slice, holders, 'before');
    const selected = await countRows(session, within(await defineSelect(session, table, recipe)));
    return { kept, quarantined, moreDuplicates: shaped.duplicates - (selected - oldRows) };
  }

  /** For a key that the table does not show, the slice's old rows are made again. */
  private async exchangeRows(
    slice: Slice,
    holders: Map<string, Holders>,
  ): Promise<Patches | undefined> {
    const { session, spec } = this;
    return exchangeRows([this.kept, this.quarantined], async (time) => {
      await this.narrowInputs(slice, holders, time);
      return shapeRows(session, spec.table, spec.recipe);
    });
  }

  private async narrowInputs(
    slice: Slice,
    holders: ReadonlyMap<string, Holders>,
    time: Time,
  ): Promise<void> {
    const { keys, changes } = this.spec;
    for (const [input, { objectKeys }] of holders) {
      const { removed = [], added = [] } = (time === 'before' && changes[input]) || {};
      const isAdded = new Set(added);
      const rows = this.read(input, [...objectKeys.filter((key) => !isAdded.has(key)), ...removed]);
      const isSliced = this.sliced.includes(input);
      const narrowed = isSliced ? slice.inside(rows, termsOf(keys, input)) : rows;
      await narrowInput(this.session, input, narrowed);
    }
  }

  private read(input: string, objectKeys: readonly string[]): Sql {
    const columns = this.spec.scope.tables[input]?.columns ?? [];
    return readDataFiles(this.workspace.store, columns, objectKeys);
  }
}

type Time = 'before' | 'after';
