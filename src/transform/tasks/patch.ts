// Puts an update's rows into one side of a table, its kept rows or its quarantine. Data files never
// change, so those that hold a row that goes are written again without it.
import * as z from 'zod';
import type { Session } from '../../duckdb/session.ts';
import { all, ident, idents, type Sql, sql, verbatim } from '../../duckdb/sql.ts';
import { netChange, SIGN, signedRows } from '../../lake/tables/compare.ts';
import { type DataFileTarget, readDataFiles } from '../../lake/tables/data-files.ts';
import { allKeys } from '../../lake/tables/file-list.ts';
import { DataFile, FileList } from '../../lake/tables/manifest.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { countRows, hold, type ShapedRows } from '../stages/stages.ts';
import { ChangeFile, copiesIn, writeChangeFile } from './change-file.ts';
import type { Term } from './file-ranges.ts';
import { writeTableFiles } from './layout.ts';
import { filesAmong, Slice } from './slice-values.ts';
import { type TableSpec, targetsOf } from './table-spec.ts';

export const Patch = z.object({
  removed: z.array(z.string()),
  added: z.array(DataFile),
  changeFile: ChangeFile.optional(),
});
export type Patch = z.infer<typeof Patch>;

export const NO_PATCH: Patch = { removed: [], added: [] };

/** What an update has done to a table and its quarantine. */
export const Patches = z.object({ kept: Patch, quarantined: Patch, moreDuplicates: z.int() });
export type Patches = z.infer<typeof Patches>;

/** What an update gives in place of its result, when the table must be built whole. */
export const Rebuild = z.object({ rebuildBecause: z.string() });

/** The data files of a table and of its quarantine. */
export const Sides = z.object({
  kept: FileList,
  quarantined: FileList,
  changePrefix: z.string().optional(),
});
export type Sides = z.infer<typeof Sides>;

export function patchersOf(
  session: Session,
  workspace: Workspace,
  spec: TableSpec & Sides,
): [kept: Patcher, quarantined: Patcher] {
  const { kept, quarantined } = targetsOf(spec);
  const { copiedBy, changePrefix } = spec;
  return [
    new Patcher(session, workspace, {
      target: kept,
      files: spec.kept,
      copiedBy,
      changePrefix,
    }),
    new Patcher(session, workspace, { target: quarantined, files: spec.quarantined }),
  ];
}

/**
 * Takes the rows that the SQL gave `before` out of a table and its quarantine, and puts in those
 * that it gives `after`. Undefined if one of the former is not there. The table's files are ruled
 * out by the `search` terms, which may be any of its own.
 */
export async function exchangeRows(
  [kept, quarantined]: readonly [Patcher, Patcher],
  rowsAt: (time: 'before' | 'after') => Promise<ShapedRows>,
  search?: readonly Term[],
): Promise<Patches | undefined> {
  const held = async (time: 'before' | 'after'): Promise<[Sql, Sql | null]> => {
    const rows = await rowsAt(time);
    return [
      await kept.holdAsStored(time, rows.kept),
      rows.quarantined && (await quarantined.holdAsStored(time, rows.quarantined)),
    ];
  };
  const [before, after] = [await held('before'), await held('after')];
  const ofKept = await kept.exchange(before[0], after[0], search);
  const ofQuarantined =
    before[1] && after[1] ? await quarantined.exchange(before[1], after[1]) : NO_PATCH;
  return ofKept && ofQuarantined && { kept: ofKept, quarantined: ofQuarantined, moreDuplicates: 0 };
}

/** The rows that a side has for a slice, each with its `FILE_INDEX` among the `holders`. */
export interface OldRows {
  holders: readonly string[];
  rows: Sql;
  count: number;
}

interface Side extends Pick<TableSpec, 'copiedBy'> {
  target: DataFileTarget;
  files: FileList;
  /** Where to leave a change file, if a table downstream can use one. */
  changePrefix?: string;
}

export class Patcher {
  private readonly names: string[];

  constructor(
    private readonly session: Session,
    private readonly workspace: Workspace,
    private readonly side: Side,
  ) {
    this.names = side.target.columns.map(({ name }) => name);
  }

  async oldRows(slice: Slice, by: readonly Term[]): Promise<OldRows> {
    const { session, side } = this;
    const holders = await this.holdersOf(slice, by);
    const rows = this.read(holders, { withFile: true });
    if (!holders.length) return { holders, rows, count: 0 };
    const name = `_old ${side.target.table}`;
    return { holders, ...(await hold(session, name, slice.inside(rows, by))) };
  }

  /** Holds rows in the table's own types, which have no collation to make two of them equal. */
  async holdAsStored(label: string, rows: Sql): Promise<Sql> {
    const { table, columns } = this.side.target;
    const name = ident(`_${label} ${table}`);
    const typed = columns.map(({ name, type }) => sql`${ident(name)} ${verbatim(type)}`);
    await this.session.run(sql`CREATE TABLE ${name} (${typed});
      INSERT INTO ${name} SELECT ${idents(this.names)} FROM (${rows})`);
    return sql`SELECT * FROM ${name}`;
  }

  async append(rows: Sql): Promise<Patch> {
    return { removed: [], added: await this.write(rows, []) };
  }

  /** Puts a slice's new rows in place of its old ones. A value whose rows are the same is left. */
  async replace(old: OldRows, selected: Sql, by: readonly Term[]): Promise<Patch> {
    if (!old.count) return this.append(selected);
    const rows = await this.holdAsStored('new', selected);
    const change = await this.holdChange(old.rows, rows);
    if (!change.count) return NO_PATCH;
    const values = sql`SELECT ${by.map(({ value }) => value)} FROM (${change.rows})`;
    const differing = await Slice.of(this.session, '_differing', by.length, values);
    const removed = await filesAmong(this.session, old.holders, differing.inside(old.rows, by));
    const staying = differing.outside(this.read(removed.objectKeys), by);
    const written = sql`${staying} UNION ALL ${differing.inside(rows, by)}`;
    return this.rewrite(removed.objectKeys, written, change.rows);
  }

  /**
   * Takes out one copy of each row of `before`, and adds those of `after`. Undefined if the table
   * lacks such a row, as when a sum of floats has come out otherwise.
   */
  async exchange(
    before: Sql,
    after: Sql,
    search: readonly Term[] = [],
  ): Promise<Patch | undefined> {
    const { session, names } = this;
    const change = (await this.holdChange(before, after)).rows;
    const going = sql`${change} WHERE ${SIGN} < 0`;
    if (!(await countRows(session, going))) return this.append(copiesIn(change));
    const removed = await this.filesHolding(going, search);
    const signed = sql`${change} UNION ALL SELECT *, 1 FROM (${this.read(removed)})`;
    const left = (await hold(session, '_left', netChange(names, signed))).rows;
    if (await countRows(session, sql`${left} WHERE ${SIGN} < 0`)) return undefined;
    return this.rewrite(removed, copiesIn(left), change);
  }

  /** Makes these the side's rows. A file whose rows are all among them stays. */
  async replaceAll(rows: Sql): Promise<Patch> {
    const objectKeys = await allKeys(this.workspace.lake, this.side.files);
    if (!objectKeys.length) return this.append(rows);
    const patch = await this.exchange(this.read(objectKeys), await this.holdAsStored('new', rows));
    if (!patch) throw new Error(`${this.side.target.table} lacks a row of its own.`);
    return patch;
  }

  private async filesHolding(rows: Sql, terms: readonly Term[]): Promise<readonly string[]> {
    const { session, names } = this;
    const values = sql`SELECT ${terms.map(({ value }) => value)} FROM (${rows})`;
    const candidates = terms.length
      ? await this.holdersOf(await Slice.of(session, '_going', terms.length, values), terms)
      : await allKeys(this.workspace.lake, this.side.files);
    const isSame = all(
      idents(names).map((column) => sql`t.${column} IS NOT DISTINCT FROM going.${column}`),
    );
    const found = sql`SELECT * FROM (${this.read(candidates, { withFile: true })}) t
      SEMI JOIN (${rows}) going ON ${isSame}`;
    return (await filesAmong(session, candidates, found)).objectKeys;
  }

  private async holdersOf(slice: Slice, by: readonly Term[]): Promise<readonly string[]> {
    const { target, files } = this.side;
    return (await slice.findHolders(this.workspace.lake, { ...target, files }, by)).objectKeys;
  }

  private holdChange(before: Sql, after: Sql): ReturnType<typeof hold> {
    const { session, names } = this;
    return hold(session, '_change', netChange(names, signedRows(names, before, after)));
  }

  private async rewrite(removed: readonly string[], rows: Sql, change: Sql): Promise<Patch> {
    const { session, workspace, side } = this;
    const patch = { removed: [...removed], added: await this.write(rows, removed) };
    if (!removed.length || !side.changePrefix) return patch;
    const changeFile = await writeChangeFile(session, workspace, side.changePrefix, change);
    return { ...patch, changeFile };
  }

  private write(rows: Sql, replaced: readonly string[]): Promise<DataFile[]> {
    const { session, workspace, side } = this;
    const target = { ...side.target, perThread: replaced.length > 2 };
    return writeTableFiles(session, workspace, side, target, rows);
  }

  private read(objectKeys: readonly string[], options?: { withFile: boolean }): Sql {
    return readDataFiles(this.workspace.store, this.side.target.columns, objectKeys, options);
  }
}
