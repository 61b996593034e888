import type { Column } from '../../duckdb/session.ts';
import { ident, type Sql, sql } from '../../duckdb/sql.ts';
import { haveFewTexts, writeDataFiles } from '../../lake/tables/data-files.ts';
import type { DataFile } from '../../lake/tables/manifest.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { bronzeColumns, bronzeQuarantineColumns, REASONS } from '../../pipeline/bronze-columns.ts';
import { versionsOf } from '../../pipeline/names.ts';
import type { ReadTarget } from '../read/specs.ts';
import { arrivalsOf, fileEnum, type Lineage, lineageColumns } from './lineage.ts';
import { StagedRows } from './staged-rows.ts';

/** DuckDB writes staged rows out at about this size, while the next ones are read. */
const STAGED_BYTES = 16 * 2 ** 20;

/** Writes one task's rows to bronze and its quarantine. */
export class BronzeWriter {
  readonly data: DataFile[] = [];
  readonly quarantine: DataFile[] = [];
  private loaded: StagedRows;
  private refused: StagedRows;
  private writing?: Promise<void>;
  /** As in the last full data file. */
  private fewTexts = false;

  constructor(
    readonly workspace: Workspace,
    readonly target: ReadTarget,
    readonly scratch: string,
    private readonly small: boolean,
  ) {
    [this.loaded, this.refused] = this.newStages();
  }

  /** `values` are as `ColumnCaster` gives them, in the order of the declared columns. */
  load(
    lineage: Lineage,
    row: number,
    values: readonly (string | null)[],
    extra: string | null,
  ): void {
    this.loaded.add(lineage, row, [...values, extra]);
  }

  /**
   * `values` has the cells that could be read. It is null for a row that is no record, such as a
   * footer.
   */
  refuse(
    lineage: Lineage,
    row: number,
    line: number,
    raw: string | null,
    reasons: readonly string[],
    values: readonly (string | null)[] | null,
  ): void {
    if (this.target.quarantine === null) return;
    const json = JSON.stringify(reasons.map((reason) => Buffer.from(reason).toString()));
    if (!this.isVersions) this.refused.add(lineage, row, [String(line), raw, json]);
    else if (values) this.refused.add(lineage, row, [...values, null, json]);
  }

  async flushIfFull(): Promise<void> {
    if (this.loaded.bytes + this.refused.bytes <= STAGED_BYTES) return;
    await this.writing;
    this.writing = this.writeStaged();
    // The next wait for it throws the error.
    this.writing.catch(() => {});
  }

  async flush(): Promise<void> {
    await this.writing;
    await this.writeStaged();
  }

  /** Also after a failure, so that no statement outlives its scratch folder. */
  async close(): Promise<void> {
    await this.writing?.catch(() => {});
  }

  private async writeStaged(): Promise<void> {
    const { loaded, refused } = this;
    const { source, quarantine } = this.target;
    [this.loaded, this.refused] = this.newStages();
    if (loaded.lineages.size)
      await this.writeLoaded([...loaded.lineages.keys()], this.stagedValues(), loaded.relation());
    if (refused.lineages.size && quarantine !== null) {
      const [columns, values] = this.isVersions
        ? [[...bronzeColumns(source), REASONS], this.stagedValues()]
        : [bronzeQuarantineColumns(source), [sql`_line`, sql`_raw`]];
      const reasons = sql`from_json(reasons, '["VARCHAR"]') AS _reasons`;
      const lineages = [...refused.lineages.keys()];
      this.quarantine.push(
        ...(await this.write(
          quarantine,
          columns,
          lineages,
          [...values, reasons],
          refused.relation(),
        )),
      );
    }
    await Promise.all([loaded.remove(), refused.remove()]);
  }

  /**
   * Writes to bronze from a relation with `lineage` and `row`. `values` give the declared columns
   * and `_extra`.
   */
  async writeLoaded(
    lineages: readonly Lineage[],
    values: readonly Sql[],
    relation: Sql,
  ): Promise<DataFile[]> {
    const files = await this.write(
      this.target.table,
      bronzeColumns(this.target.source),
      lineages,
      values,
      relation,
    );
    this.data.push(...files);
    return files;
  }

  /** A time in the source's zone, in UTC. */
  fromLocalTime(moment: Sql): Sql {
    const { timeZone } = this.target.source.read;
    return timeZone === 'UTC'
      ? moment
      : sql`make_timestamp(epoch_us(timezone(${timeZone}, ${moment})))`;
  }

  /**
   * A history needs the keys of quarantined rows, so a versions table's quarantine has typed cells,
   * not `_raw`.
   */
  private get isVersions(): boolean {
    return this.target.table === versionsOf(this.target.source.name);
  }

  /** The declared columns and `_extra` of staged rows. */
  private stagedValues(): Sql[] {
    const { columns, read } = this.target.source;
    const values = columns.map(({ name, type }, index) => {
      const text = ident(`v${index}`);
      if (type !== 'timestamp' || read.timeZone === 'UTC') return sql`${text} AS ${ident(name)}`;
      const moment = sql`${text}::TIMESTAMP`;
      return sql`CASE WHEN suffix(${text}, 'Z') THEN ${moment} ELSE ${this.fromLocalTime(moment)} END AS ${ident(name)}`;
    });
    return [...values, sql`_extra`];
  }

  private async write(
    table: string,
    columns: readonly Column[],
    lineages: readonly Lineage[],
    values: readonly Sql[],
    relation: Sql,
  ): Promise<DataFile[]> {
    const { workspace, target } = this;
    const query = sql`SELECT ${lineageColumns(lineages, target.source)}, ${values} FROM ${relation}`;
    const writtenAs = new Map([['_file', fileEnum(lineages)]]);
    const database = await workspace.database();
    const { fileRows } = target;
    const { small, fewTexts } = this;
    const files = await database.session(async (session) => {
      const to = { table, columns, partitionBy: [], fileRows, small, fewTexts, writtenAs };
      const written = await writeDataFiles(session, workspace, to, query);
      const full = small ? undefined : written.findLast(({ rows }) => rows >= fileRows);
      if (full) this.fewTexts = await haveFewTexts(session, workspace.store, [full.objectKey]);
      return written;
    });
    const arrivals = arrivalsOf(lineages);
    return files.map((file) => ({ ...file, arrivals }));
  }

  private newStages(): [StagedRows, StagedRows] {
    const values = this.target.source.columns.map((_, index) => `v${index}`);
    return [
      new StagedRows(this.scratch, [...values, '_extra']),
      new StagedRows(this.scratch, [
        ...(this.isVersions ? [...values, '_extra'] : ['_line', '_raw']),
        'reasons',
      ]),
    ];
  }
}
