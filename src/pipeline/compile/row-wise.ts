import type { ParsedSelect } from '../../duckdb/parse.ts';
import type { Recipe, RowWise } from '../compiled.ts';
import type { Binder } from './binder.ts';

/** What the engine may rely on, if a stored table's SQL works row by row. `looksUp` says that a rule reads a table. */
export async function findRowWise(
  recipe: Recipe,
  { tree, tables }: ParsedSelect,
  looksUp: boolean,
  binder: Binder,
): Promise<RowWise | undefined> {
  const isStored = ({ name }: { name: string }): boolean =>
    binder.tables.get(name)?.kind !== 'view';
  if (recipe.trackChanges || tree.group_expressions || !tables.every(isStored)) return undefined;
  const projection = await binder.projectionOf(recipe.sql);
  const input = binder.tables.get(projection?.table ?? '');
  if (!projection || !input) return undefined;
  const { isFiltered, joined } = projection;
  const lookups = joined.map(({ table, matched }) => ({
    table,
    columns: matched.flatMap((place) => binder.tables.get(table)?.columns[place]?.name ?? []),
  }));
  if (lookups.some(({ table }) => table === input.name)) return undefined;

  const { selected, distinct, latestBy, partitionBy } = recipe;
  const plain = selected.flatMap(({ name, type }, index): [string, string][] => {
    const source = input.columns[projection.sources[index] ?? -1];
    return source?.type === type ? [[name, source.name]] : [];
  });
  // A copied file would still hold a column that the table leaves out, which may be just what must not be shared.
  const isWhole =
    selected.length === input.columns.length &&
    input.columns.every(({ name }, index) => plain[index]?.every((both) => both === name));
  const isFlat = !partitionBy.length && !input.recipe?.partitionBy.length;
  return {
    input: input.name,
    plain: Object.fromEntries(plain),
    lookups,
    isFiltered,
    canCopyFiles:
      isWhole && isFlat && !(isFiltered || lookups.length || distinct || latestBy || looksUp),
  };
}
