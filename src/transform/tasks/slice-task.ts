import * as z from 'zod';
import type { Session } from '../../duckdb/session.ts';
import { idents, join, type Sql, sql } from '../../duckdb/sql.ts';
import { netChange, signedRows } from '../../lake/tables/compare.ts';
import { readDataFiles } from '../../lake/tables/data-files.ts';
import { DataFile } from '../../lake/tables/manifest.ts';
import type { TaskKind } from '../../lake/tasks/task.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { REASONS } from '../../pipeline/bronze-columns.ts';
import { enterScope } from '../../query/scope.ts';
import { defineSelect } from '../stages/define-select.ts';
import { countRows, hold, named, shapeRows } from '../stages/stages.ts';
import { ChangeFile, readChangeFile, writeChangeFile } from './change-file.ts';
import { writeTableFiles } from './layout.ts';
import { filesAmong, Slice } from './slice-values.ts';
import {
  byColumns,
  byExpressions,
  narrowInput,
  refuseStrays,
  TableSpec,
  targetsOf,
} from './table-spec.ts';

const ObjectKeys = z.array(z.string());

const Update = TableSpec.extend({
  /** How each `from` input that changed differs from what the table was built from. */
  changes: z.record(
    z.string(),
    z.object({
      removed: ObjectKeys,
      added: ObjectKeys,
      changeFile: ChangeFile.optional(),
      /** It had and has one row at most for each value of `by`, so that of a changed value can only be in an added file. */
      isUnique: z.boolean(),
    }),
  ),
  /** The data files of the table and of its quarantine. */
  kept: ObjectKeys,
  quarantined: ObjectKeys,
  /** Where to leave a change file, if a table downstream can use one. */
  changePrefix: z.string().nullable(),
});
export type Update = z.infer<typeof Update>;

const Patch = z.object({
  removed: ObjectKeys,
  added: z.array(DataFile),
  changeFile: ChangeFile.optional(),
});
export type Patch = z.infer<typeof Patch>;

const Updated = z.object({
  values: z.int(),
  kept: Patch,
  quarantined: Patch,
  moreDuplicates: z.int(),
});
export type Updated = z.infer<typeof Updated>;

type Side = 'kept' | 'quarantined';

/** The rows that one side has for the slice, each with its `FILE_INDEX` among the `holders`. */
interface OldRows {
  holders: readonly string[];
  rows: Sql;
  count: number;
}

const NO_PATCH: Patch = { removed: [], added: [] };

/** Runs an incremental table's SQL for the values of `by` that changed, and rewrites only the files that held them. */
export const sliceTask: TaskKind<Update, Updated> = {
  name: 'update',
  spec: Update,
  result: Updated,
  async execute(spec, workspace) {
    return (await workspace.database()).session((session) =>
      new Updater(session, workspace, spec).update(),
    );
  },
};

class Updater {
  private readonly by: Sql[];

  constructor(
    private readonly session: Session,
    private readonly workspace: Workspace,
    private readonly spec: Update,
  ) {
    this.by = idents(byColumns(spec).map(({ name }) => name));
  }

  async update(): Promise<Updated> {
    const { session, workspace, spec } = this;
    await enterScope(session, workspace.store, spec.scope);
    const changed = Object.keys(spec.changes).map(
      (input) =>
        sql`SELECT ${byExpressions(spec, input)} FROM ${named(input, this.changedRows(input))}`,
    );
    const slice = await Slice.of(
      session,
      '_slice',
      this.by.length,
      join(changed, sql` UNION ALL `),
    );
    if (!slice.size) return { values: 0, kept: NO_PATCH, quarantined: NO_PATCH, moreDuplicates: 0 };

    const old = {
      kept: await this.oldRows('kept', slice),
      quarantined: await this.oldRows('quarantined', slice),
    };
    const additions = this.mereAdditions();
    const holders = additions ?? (await this.inputHolders(slice));
    await this.narrowInputs(slice, holders);
    const names = idents(spec.columns.map(({ name }) => name));
    const earlier =
      additions &&
      sql`SELECT ${names} FROM (${old.kept.rows}) UNION ALL SELECT ${names} FROM (${old.quarantined.rows})`;
    const shaped = await shapeRows(session, spec.table, spec.recipe, { earlier });
    await refuseStrays(session, spec, slice.outside(spec.table, shaped.selected, this.by));

    const kept = await this.patch('kept', old.kept, shaped.kept);
    const quarantined = shaped.quarantined
      ? await this.patch('quarantined', old.quarantined, shaped.quarantined)
      : NO_PATCH;
    const oldDuplicates = additions
      ? 0
      : await this.duplicatesBefore(slice, holders, old.kept.count + old.quarantined.count);
    return {
      values: slice.size,
      kept,
      quarantined,
      moreDuplicates: shaped.duplicates - oldDuplicates,
    };
  }

  /**
   * The added files, where SQL that works row by row has only gained input. The table's old rows then stand for the
   * input's, which need not be searched: a row that lost to a later one cannot win again.
   */
  private mereAdditions(): Map<string, readonly string[]> | undefined {
    const { rowWise, recipe, columns, changes } = this.spec;
    const change = rowWise && changes[rowWise.input];
    // `distinct` keeps the first of equal rows, which may be one that has since lost. Quarantine overwrites `_reasons`.
    if (
      !change ||
      change.removed.length ||
      recipe.distinct ||
      columns.some(({ name }) => name === REASONS.name)
    )
      return undefined;
    return Object.keys(this.spec.scope.tables).length === 1
      ? new Map([[rowWise.input, change.added]])
      : undefined;
  }

  /** For each `from` input, the files that may hold the slice's rows. */
  private async inputHolders(slice: Slice): Promise<Map<string, readonly string[]>> {
    const { spec, workspace } = this;
    const holders = new Map<string, readonly string[]>();
    for (const [table, { columns, objectKeys }] of Object.entries(spec.scope.tables)) {
      if (!spec.recipe.incremental?.from[table]) continue;
      const change = spec.changes[table];
      const isOnlyCause = Object.keys(spec.changes).length === 1;
      holders.set(
        table,
        change?.isUnique && isOnlyCause && !slice.hasNull
          ? change.added
          : await slice.probe(
              workspace.store,
              { table, columns },
              objectKeys,
              byExpressions(spec, table),
              spec.partitions,
            ),
      );
    }
    return holders;
  }

  private async oldRows(side: Side, slice: Slice): Promise<OldRows> {
    const { session, workspace, spec, by } = this;
    const target = targetsOf(spec)[side];
    const holders = await slice.probe(workspace.store, target, spec[side], by, spec.partitions);
    const rows = readDataFiles(workspace.store, target.columns, holders, { withFile: true });
    if (!holders.length) return { holders, rows, count: 0 };
    return {
      holders,
      ...(await hold(session, `_old_${side}`, slice.inside(target.table, rows, by))),
    };
  }

  /** An input's rows that came or went. A change in a column that the SQL does not use is none. */
  private changedRows(input: string): Sql {
    const { removed = [], added = [], changeFile } = this.spec.changes[input] ?? {};
    if (!changeFile && !(removed.length && added.length))
      return this.read(input, [...removed, ...added]);
    const all = this.spec.scope.tables[input]?.columns.map(({ name }) => name) ?? [];
    const used = this.spec.recipe.reads.tables[input];
    const names = used?.length ? used : all;
    const signed = changeFile
      ? readChangeFile(this.workspace, changeFile)
      : signedRows(names, this.read(input, removed), this.read(input, added));
    return netChange(names, signed);
  }

  private read(input: string, objectKeys: readonly string[]): Sql {
    return readDataFiles(
      this.workspace.store,
      this.spec.scope.tables[input]?.columns ?? [],
      objectKeys,
    );
  }

  private async narrowInputs(
    slice: Slice,
    files: ReadonlyMap<string, readonly string[]>,
  ): Promise<void> {
    for (const [input, objectKeys] of files) {
      await narrowInput(
        this.session,
        input,
        slice.inside(input, this.read(input, objectKeys), byExpressions(this.spec, input)),
      );
    }
  }

  /** Puts the slice's new rows in place of its old ones. A value whose rows came out the same is left where it is. */
  private async patch(side: Side, old: OldRows, rows: Sql): Promise<Patch> {
    const { session, workspace, spec, by } = this;
    const target = targetsOf(spec)[side];
    const { table, columns } = target;
    const write = (query: Sql, perThread: boolean): Promise<DataFile[]> =>
      writeTableFiles(
        session,
        workspace,
        side === 'kept' ? spec : {},
        { ...target, perThread },
        query,
      );
    if (!old.count) return { removed: [], added: await write(rows, false) };

    const names = columns.map(({ name }) => name);
    const change = await hold(
      session,
      '_change',
      netChange(names, signedRows(names, old.rows, rows)),
    );
    if (!change.count) return NO_PATCH;
    const differing = await Slice.of(
      session,
      `_differing_${side}`,
      by.length,
      sql`SELECT ${by} FROM _change`,
    );
    const removed = await filesAmong(session, old.holders, differing.inside(table, old.rows, by));
    const staying = differing.outside(table, readDataFiles(workspace.store, columns, removed), by);
    const added = await write(
      sql`${staying} UNION ALL BY NAME ${differing.inside(table, rows, by)}`,
      removed.length > 2,
    );
    if (side !== 'kept' || !removed.length || spec.changePrefix === null) return { removed, added };
    return {
      removed,
      added,
      changeFile: await writeChangeFile(session, workspace, spec.changePrefix, change.rows),
    };
  }

  /** Duplicates are not stored, so the slice's earlier share of them is found by selecting from the old inputs. */
  private async duplicatesBefore(
    slice: Slice,
    holders: ReadonlyMap<string, readonly string[]>,
    oldRows: number,
  ): Promise<number> {
    const { recipe, changes } = this.spec;
    if (!oldRows || !(recipe.distinct || recipe.latestBy)) return 0;
    const before = [...holders].map(([input, objectKeys]) => {
      const { removed = [], added = [] } = changes[input] ?? {};
      return [
        input,
        [...objectKeys.filter((objectKey) => !added.includes(objectKey)), ...removed],
      ] as const;
    });
    await this.narrowInputs(slice, new Map(before));
    return (
      (await countRows(this.session, await defineSelect(this.session, this.spec.table, recipe))) -
      oldRows
    );
  }
}
