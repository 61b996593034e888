import type { Column, Session } from '../../duckdb/session.ts';
import { all, ident, type Sql, sql } from '../../duckdb/sql.ts';
import { FILE_INDEX, readDataFiles } from '../../lake/tables/data-files.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
import { named } from '../stages/stages.ts';
import { type FilePartitions, rowPerFile } from './file-partitions.ts';

/** Up to this many files are simply read, since probing them first would cost more than it saves. */
const FEW_FILES = 4;

/** Some values of a table's `by`, held in a session. Null is a value like any other. */
export class Slice {
  private constructor(
    private readonly session: Session,
    private readonly name: string,
    readonly size: number,
    readonly hasNull: boolean,
  ) {}

  /** `values` gives one column for each of `by`'s. */
  static async of(session: Session, name: string, width: number, values: Sql): Promise<Slice> {
    const columns = Array.from({ length: width }, (_, index) => ident(`#by${index}`));
    const { size, complete } = await session.row<{ size: string; complete: string }>(sql`
      CREATE TABLE ${ident(name)} AS SELECT DISTINCT * FROM (${values}) v(${columns});
      SELECT count(*) AS size, count(*) FILTER (${all(columns.map((column) => sql`${column} IS NOT NULL`))}) AS complete
      FROM ${ident(name)}`);
    return new Slice(session, name, Number(size), size !== complete);
  }

  /** The rows of a table for which these expressions give one of the values. */
  inside(table: string, rows: Sql, by: readonly Sql[]): Sql {
    return sql`SELECT * FROM ${named(table, rows)} SEMI JOIN ${ident(this.name)} ON ${this.matches(by)}`;
  }

  outside(table: string, rows: Sql, by: readonly Sql[]): Sql {
    return sql`SELECT * FROM ${named(table, rows)} ANTI JOIN ${ident(this.name)} ON ${this.matches(by)}`;
  }

  /** The files that may hold one of the values. At most the columns behind `by` are read to find them. */
  async probe(
    store: ObjectStore,
    { table, columns }: { table: string; columns: readonly Column[] },
    objectKeys: readonly string[],
    by: readonly Sql[],
    partitions: FilePartitions,
  ): Promise<readonly string[]> {
    const perFile = rowPerFile(partitions, columns, objectKeys);
    if (!perFile && objectKeys.length <= FEW_FILES) return objectKeys;
    const rows = perFile ?? readDataFiles(store, columns, objectKeys, { withFile: true });
    return filesAmong(this.session, objectKeys, this.inside(table, rows, by));
  }

  /** A plain `=` lets DuckDB skip the files whose range holds none of the values. */
  private matches(by: readonly Sql[]): Sql {
    const equals = this.hasNull ? sql`IS NOT DISTINCT FROM` : sql`=`;
    return all(
      by.map((value, index) => sql`(${value} ${equals} ${ident(this.name, `#by${index}`)})`),
    );
  }
}

/** The files that some rows, read `withFile`, came from. */
export async function filesAmong(
  session: Session,
  objectKeys: readonly string[],
  rows: Sql,
): Promise<string[]> {
  const found = await session.rows<{ index: number }>(
    sql`SELECT DISTINCT ${FILE_INDEX} AS index FROM (${rows})`,
  );
  const indexes = new Set(found.map(({ index }) => index));
  return objectKeys.filter((_, index) => indexes.has(index));
}
