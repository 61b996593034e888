// What the tables that read a source say about its rows. Columns are followed by name.
import type { CompiledPipeline, CompiledTable } from '../../pipeline/compiled.ts';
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

/**
 * SQL that picks rows by `_order` itself, as `arg_max(price, _order)` and a window's ORDER BY do.
 */
const SORTS_BY_ORDER = /(order\s+by\b[^)]*|(max|min|_by)\s*\([^)]*)\b_order\b/i;

/**
 * For each table in which a later row of the source wins over an earlier one: the bronze columns in
 * which the two rows agree. Where not all are known, fewer are given, so that more rows compete.
 */
export function contestedKeys({ tables }: CompiledPipeline, source: CompiledSource): string[][] {
  const carriers = new Set([bronzeOf(source.name)]);
  const readsOrder = ({ recipe, rowWise }: CompiledTable): boolean =>
    Object.entries(recipe?.reads.tables ?? {}).some(
      ([name, columns]) =>
        carriers.has(name) &&
        (columns?.includes('_order') ?? true) &&
        (rowWise?.input ?? name) === name,
    );
  const keys = new Map<string, string[]>();
  for (const table of tables) {
    if (!table.recipe || !readsOrder(table)) continue;
    if (table.columns.some(({ name }) => name === '_order')) carriers.add(table.name);
    if (!table.recipe.latestBy?.includes('_order') && !SORTS_BY_ORDER.test(table.recipe.sql))
      continue;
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
