import type { Column, Session } from '../../duckdb/session.ts';
import { all, ident, type Sql, sql } from '../../duckdb/sql.ts';
import type { Lake } from '../../lake/lake.ts';
import { FILE_INDEX, readDataFiles } from '../../lake/tables/data-files.ts';
import { pagesOf } from '../../lake/tables/file-list.ts';
import { type FileList, rowsIn } from '../../lake/tables/manifest.ts';
import { type FileRanges, fileRanges, rowPerFile, type Term, termRanges } from './file-ranges.ts';

/** Up to this many files are simply read, since probing them would cost more than it saves. */
export const FEW_FILES = 4;

/** The files that may hold a slice's rows, and about how many those are. Zero if not counted. */
export interface Holders {
  objectKeys: readonly string[];
  rows: number;
}

/** Some values of a table's keys, held in a session. Null is a value like any other. */
export class Slice {
  private constructor(
    private readonly session: Session,
    private readonly name: string,
    readonly size: number,
    /** For each key. */
    readonly hasNull: readonly boolean[],
  ) {}

  /** `values` gives one column for each key. */
  static async of(session: Session, name: string, width: number, values: Sql): Promise<Slice> {
    const columns = Array.from({ length: width }, (_, place) => ident(`#by${place}`));
    const { size, hasNull } = await session.row<{ size: string; hasNull: boolean[] }>(sql`
      CREATE OR REPLACE TABLE ${ident(name)} AS SELECT DISTINCT * FROM (${values}) v(${columns});
      SELECT count(*) AS size,
        [${columns.map((column) => sql`count(${column}) < count(*)`)}] AS "hasNull"
      FROM ${ident(name)}`);
    return new Slice(session, name, Number(size), hasNull);
  }

  /** The rows for which the terms give one of the values. */
  inside(rows: Sql, terms: readonly Term[]): Sql {
    return sql`SELECT * FROM (${rows}) SEMI JOIN ${ident(this.name)} ON ${this.matches(terms)}`;
  }

  outside(rows: Sql, terms: readonly Term[]): Sql {
    return sql`SELECT * FROM (${rows}) ANTI JOIN ${ident(this.name)} ON ${this.matches(terms)}`;
  }

  /**
   * Goes by the files' statistics first, and keeps only the entries that these leave. It then reads
   * at most the columns behind the terms.
   */
  async findHolders(
    lake: Lake,
    { columns, files }: { columns: readonly Column[]; files: FileList },
    terms: readonly Term[],
  ): Promise<Holders> {
    const known: FileRanges = {};
    for await (const page of pagesOf(lake, files)) {
      const ranges = fileRanges(page, terms);
      let some = Object.keys(ranges);
      for (const [place, term] of terms.entries()) {
        const column = columns.find(({ name }) => name === term.column);
        if (column && some.length) some = await this.inRange(ranges, column, some, term, place);
      }
      Object.assign(known, Object.fromEntries(some.map((key) => [key, ranges[key]])));
    }
    const left = Object.keys(known);
    const rowsOf = (some: readonly string[]): number =>
      rowsIn(some.flatMap((key) => known[key] ?? []));
    const perFile = rowPerFile(known, columns, left, terms);
    if (perFile) {
      const holding = await filesAmong(this.session, left, this.inside(perFile, terms));
      return { objectKeys: holding.objectKeys, rows: rowsOf(holding.objectKeys) };
    }
    if (left.length <= FEW_FILES) return { objectKeys: left, rows: 0 };

    const probe = (some: readonly string[]): Promise<Holders> => {
      const rows = readDataFiles(lake.store, columns, some, { withFile: true });
      return filesAmong(this.session, some, this.inside(rows, terms));
    };
    // If every file of a sample holds some of the rows, probing the rest would rule few out.
    const sample = spread(left, FEW_FILES);
    const first = await probe(sample);
    if (first.objectKeys.length === sample.length)
      return { objectKeys: left, rows: (first.rows * rowsOf(left)) / rowsOf(sample) };
    const rest = await probe(left.filter((objectKey) => !sample.includes(objectKey)));
    return { objectKeys: [...first.objectKeys, ...rest.objectKeys], rows: first.rows + rest.rows };
  }

  private async inRange(
    known: FileRanges,
    column: Column,
    objectKeys: readonly string[],
    term: Term,
    place: number,
  ): Promise<string[]> {
    const value = ident(`#by${place}`);
    const missed = await filesAmong(
      this.session,
      objectKeys,
      sql`SELECT * FROM (${termRanges(known, column, objectKeys, term)})
        ASOF LEFT JOIN ${ident(this.name)} ON low <= ${value} WHERE (${value} <= high) IS NOT TRUE`,
    );
    const outOfRange = new Set(missed.objectKeys);
    return objectKeys.filter((objectKey) => {
      const range = known[objectKey]?.ranges[column.name];
      if (!range || (range.hasNull && this.hasNull[place])) return true;
      return range.min !== null && !outOfRange.has(objectKey);
    });
  }

  private matches(terms: readonly Term[]): Sql {
    return all(
      terms.map(
        ({ value }, place) =>
          sql`(${value} IS NOT DISTINCT FROM ${ident(this.name, `#by${place}`)})`,
      ),
    );
  }
}

/** The files that some rows, read `withFile`, came from. */
export async function filesAmong(
  session: Session,
  objectKeys: readonly string[],
  rows: Sql,
): Promise<Holders> {
  const found = await session.rows<{ index: number; rows: number }>(
    sql`SELECT ${FILE_INDEX} AS index, count(*)::DOUBLE AS rows FROM (${rows}) GROUP BY 1`,
  );
  const indexes = new Set(found.map(({ index }) => index));
  return { objectKeys: objectKeys.filter((_, index) => indexes.has(index)), rows: rowsIn(found) };
}

/** At most `count` of the items, evenly spaced. */
function spread<T>(items: readonly T[], count: number): T[] {
  return items.filter((_, place) => (place * count) % items.length < count);
}
