import type { ParsedSelect } from '../duckdb/parse.ts';
import type { Binder } from './binder.ts';
import type { Recipe, RowWise } from './compiled.ts';

/** What the engine may rely on, if a stored table's SQL works row by row. `looksUp` says that a rule reads a table. */
export async function findRowWise(
  recipe: Recipe,
  { tree, tables }: ParsedSelect,
  looksUp: boolean,
  binder: Binder,
): Promise<RowWise | undefined> {
  const input = tables.length === 1 ? binder.tables.get(tables[0]?.name ?? '') : undefined;
  if (!input || input.kind === 'view' || recipe.trackChanges) return undefined;
  if (tree.from_table?.type !== 'BASE_TABLE' || tree.group_expressions) return undefined;
  const projection = await binder.projectionOf(recipe.sql);
  if (!projection) return undefined;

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
    isSieve: isWhole && isFlat && !(projection.isFiltered || distinct || latestBy || looksUp),
  };
}
