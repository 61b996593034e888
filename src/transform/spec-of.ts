import { CrisolError } from '../errors.ts';
import { fingerprint } from '../fingerprint.ts';
import type { Draft } from '../lake/releases/draft.ts';
import type { Bindings } from '../lake/releases/staleness.ts';
import { inPieces } from '../lake/tables/file-list.ts';
import type { FileList, Manifest } from '../lake/tables/manifest.ts';
import { hasUniqueLookups } from '../lake/tables/uniqueness.ts';
import { type SqlTable, storedColumns, tableNamed } from '../pipeline/compiled.ts';
import { mergeReads, NO_READS } from '../pipeline/reads.ts';
import { scopeOf } from '../query/scope.ts';
import type { InputFiles } from './choose-keys.ts';
import type { Situation, TransformContext } from './strategies/strategy.ts';
import type { TableSpec } from './tasks/table-spec.ts';

/** All that a task needs to know of a table, with its inputs as they are in the draft. */
export async function specOf(
  context: TransformContext,
  { table, isLarge }: Situation,
): Promise<TableSpec> {
  const { draft, pipeline, sizes } = context;
  const { name, recipe, rowWise } = table;
  // Writing for a filter-copy runs the SQL twice, which is cheap and repeatable only row by row.
  const reader =
    isLarge && rowWise?.lookups.length === 0
      ? pipeline.tables.find(
          (other) =>
            other.rowWise?.canCopyFiles &&
            other.rowWise.input === name &&
            other.recipe?.rules.length,
        )
      : undefined;
  const reads = mergeReads(
    [recipe.reads, { ...(reader?.recipe?.reads ?? NO_READS), tables: {} }],
    [...pipeline.tables.map((other) => other.name), ...pipeline.macros],
  );
  return {
    table: name,
    columns: storedColumns(table),
    recipe,
    rowWise: rowWise && hasUniqueLookups(rowWise, draft.tables, context) ? rowWise : undefined,
    copiedBy: reader?.recipe ? { table: reader.name, rules: reader.recipe.rules } : undefined,
    scope: await scopeOf(reads, context, (input) => builtInput(context, name, input)),
    fileRows: sizes.fileRows,
    workPrefix: context.changePrefix,
  };
}

export async function inputFilesOf(
  { draft }: TransformContext,
  { recipe }: SqlTable,
): Promise<InputFiles> {
  const inputs = Object.keys(recipe.reads.tables);
  return Object.fromEntries(
    await Promise.all(inputs.map(async (input) => [input, await draft.filesOf(input)])),
  );
}

/** The same, with no segment of more rows than a task takes. */
export async function inputsInPieces(
  context: TransformContext,
  table: SqlTable,
): Promise<InputFiles> {
  const { draft, sizes } = context;
  const inputs: Record<string, FileList> = {};
  for (const [input, files] of Object.entries(await inputFilesOf(context, table)))
    inputs[input] = await inPieces(draft.lake, files, sizes.splitRows);
  return inputs;
}

/** An input's manifest, which a partial run may find missing or in an older shape. */
export async function builtInput(
  { draft, pipeline }: Bindings & { draft: Draft },
  reader: string,
  input: string,
): Promise<Manifest> {
  const manifest = await draft.manifestOf(input);
  const declared = storedColumns(tableNamed(pipeline, input));
  return manifest && fingerprint(manifest.columns) === fingerprint(declared)
    ? manifest
    : notBuilt(reader, input);
}

export function notBuilt(reader: string, input: string): never {
  throw new CrisolError(
    `${reader} reads ${input}, which has not been built in its present shape. ` +
      'Run without --layer.',
  );
}
