/**
 * What the manifests say of the values in each data file, so that a task opens only the files that
 * can hold its rows. A column whose range is not known rules no file out.
 */
import * as z from 'zod';
import type { Column } from '../../duckdb/session.ts';
import { ident, idents, type Sql, sql, verbatim } from '../../duckdb/sql.ts';
import { FILE_INDEX } from '../../lake/tables/data-files.ts';
import type { DataFile } from '../../lake/tables/manifest.ts';
import type { SliceKey } from '../../pipeline/analyse/slicing/slicing.ts';

/** As text that casts to the column's type. Both ends are null where every value is. */
const Range = z.object({
  min: z.string().nullable(),
  max: z.string().nullable(),
  hasNull: z.boolean(),
});
export type Range = z.infer<typeof Range>;

/** By object key, and within a file by column. */
export const FileRanges = z.record(
  z.string(),
  z.object({ rows: z.int(), ranges: z.record(z.string(), Range) }),
);
export type FileRanges = z.infer<typeof FileRanges>;

/** A key as SQL over one table's columns, with the column that it rises with, if any. */
export interface Term {
  value: Sql;
  column?: string;
}

/** Over an input's columns or, with no input, over the table's own. */
export function termsOf(keys: readonly SliceKey[], input?: string): Term[] {
  return keys.flatMap(({ by, from, risesWith }) => {
    const [text, column] = input ? [from[input], risesWith.from[input]] : [by, risesWith.by];
    return text ? [{ value: verbatim(text), column }] : [];
  });
}

export function fileRanges(files: readonly DataFile[], terms: readonly Term[]): FileRanges {
  const columns = terms.flatMap(({ column }) => column ?? []);
  const rangesIn = (file: DataFile): [string, Range][] =>
    columns.flatMap((column) => {
      const range = rangeIn(file, column);
      return range ? [[column, range]] : [];
    });
  return Object.fromEntries(
    files.map((file) => [
      file.objectKey,
      { rows: file.rows, ranges: Object.fromEntries(rangesIn(file)) },
    ]),
  );
}

type Statistics = Partial<Record<'minValues' | 'maxValues' | 'nullCount', Record<string, string>>>;
const parsed = new WeakMap<DataFile, Statistics>();

export function rangeIn(file: DataFile, column: string): Range | undefined {
  if (Object.hasOwn(file.partition, column)) {
    const value = file.partition[column] ?? null;
    return { min: value, max: value, hasNull: value === null };
  }
  // Numbers are quoted first, since JSON.parse would round a long integer or a decimal.
  const statistics: Statistics =
    parsed.get(file) ??
    JSON.parse(
      file.stats.replace(/"(?:[^"\\]|\\.)*"|(-?\d[\d.eE+-]*)/g, (token, number) =>
        number ? `"${number}"` : token,
      ),
    );
  parsed.set(file, statistics);
  const { minValues, maxValues, nullCount } = statistics;
  const [min, max, nulls] = [minValues?.[column], maxValues?.[column], Number(nullCount?.[column])];
  if (nulls === file.rows) return { min: null, max: null, hasNull: true };
  return typeof min === 'string' && typeof max === 'string'
    ? { min, max, hasNull: nulls !== 0 }
    : undefined;
}

/**
 * One row in place of each file's rows, with `FILE_INDEX`. Undefined unless each file has a single
 * value in each of the terms' columns, as a partition does.
 */
export function rowPerFile(
  known: FileRanges,
  columns: readonly Column[],
  objectKeys: readonly string[],
  terms: readonly Term[],
): Sql | undefined {
  const used = columns.filter(({ name }) => terms.some(({ column }) => column === name));
  const ranges = objectKeys.map((key) => used.map(({ name }) => known[key]?.ranges[name]));
  const isSingle = (range: Range | undefined): boolean =>
    range !== undefined && range.min === range.max && range.hasNull === (range.min === null);
  if (!objectKeys.length || terms.some(({ column }) => !column) || !ranges.flat().every(isSingle))
    return undefined;
  return typedRows(
    used,
    ranges.map((ofFile, index) => [index, ofFile.map((range) => range?.min ?? null)]),
  );
}

/** For each file in which it is known: `FILE_INDEX`, and the term's values `low` and `high`. */
export function termRanges(
  known: FileRanges,
  column: Column,
  objectKeys: readonly string[],
  { value }: Term,
): Sql {
  const ends = objectKeys.flatMap((objectKey, index) => {
    const { min = null, max = null } = known[objectKey]?.ranges[column.name] ?? {};
    return [min, max].map((end): [number, (string | null)[]] => [index, [end]]);
  });
  return sql`SELECT ${FILE_INDEX}, min("#end") AS low, max("#end") AS high
    FROM (SELECT ${FILE_INDEX}, ${value} AS "#end" FROM (${typedRows([column], ends)}))
    GROUP BY ${FILE_INDEX} HAVING count("#end") = 2`;
}

function typedRows(
  columns: readonly Column[],
  rows: readonly [number, readonly (string | null)[]][],
): Sql {
  const typed = columns.map(
    ({ name, type }) => sql`CAST(${ident(name)} AS ${verbatim(type)}) AS ${ident(name)}`,
  );
  const values = rows.map(([index, cells]) => sql`(${index}, ${cells})`);
  return sql`SELECT ${FILE_INDEX}, ${typed}
    FROM (VALUES ${values}) files(${FILE_INDEX}, ${idents(columns.map(({ name }) => name))})`;
}
