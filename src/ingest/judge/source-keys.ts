// What the tables that read a source say about its rows. Columns are followed by name.
import type { CompiledPipeline, CompiledTable, Recipe } from '../../pipeline/compiled.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import { bronzeOf } from '../../pipeline/names.ts';

/**
 * The keys of the tables that read the source, provided that each has one made of these columns.
 */
export function declaredKeys<Column extends { name: string }>(
  { tables }: CompiledPipeline,
  source: CompiledSource,
  columns: readonly Column[],
): Column[][] {
  const readers = tables.filter(({ dependsOn }) => dependsOn.includes(bronzeOf(source.name)));
  const isKeyed = ({ key }: CompiledTable): boolean =>
    key.length > 0 && key.every((part) => columns.some(({ name }) => name === part));
  return readers.every(isKeyed)
    ? readers.map(({ key }) => columns.filter(({ name }) => key.includes(name)))
    : [];
}

/** Whether a table picks rows by this column, as `arg_max` and a window's ORDER BY do too. */
function picksBy({ latestBy, trackChanges, sql }: Recipe, column: string): boolean {
  const sorts = new RegExp(`(order\\s+by\\b[^)]*|(max|min|_by)\\s*\\([^)]*)\\b${column}\\b`, 'i');
  return latestBy?.includes(column) || trackChanges?.at === column || sorts.test(sql);
}

/**
 * For each table in which a later row of the source wins over an earlier one: the bronze columns in
 * which the two rows agree. Where not all are known, fewer are given, so that more rows compete.
 * `ordering` has the bronze columns that tell which row is later.
 */
export function contestedKeys(
  { tables }: CompiledPipeline,
  source: CompiledSource,
  ordering: readonly string[],
): string[][] {
  /** For each table, its columns that tell. */
  const carriers = new Map([[bronzeOf(source.name), ordering]]);
  const keys = new Map<string, string[]>();
  for (const table of tables) {
    const { recipe, rowWise } = table;
    if (!recipe) continue;
    const read = Object.entries(recipe.reads.tables)
      .filter(([name]) => (rowWise?.input ?? name) === name)
      .flatMap(([name, columns]) =>
        (carriers.get(name) ?? []).filter((column) => columns?.includes(column) ?? true),
      );
    const passed = recipe.selected
      .map(({ name }) => name)
      .filter((name) => read.includes(rowWise?.plain[name] ?? name));
    carriers.set(table.name, passed);
    if (![...read, ...passed].some((column) => picksBy(recipe, column))) continue;
    const key = table.key.flatMap((column) => {
      const name = table.rowWise?.plain[column] ?? column;
      if (source.columns.some((declared) => declared.name === name)) return name;
      return source.parts
        .filter((part) => name === part || name === `_${part}`)
        .map((part) => `_${part}`);
    });
    keys.set(String(key), key);
  }
  return [...keys.values()];
}
