import { CrisolError } from '../errors.ts';
import { fingerprint } from '../fingerprint.ts';
import type { Draft, Provenance } from '../lake/releases/draft.ts';
import type { TableEntry } from '../lake/releases/release.ts';
import { type Bindings, builtWith } from '../lake/releases/staleness.ts';
import type { TableReport } from '../lake/run-record.ts';
import { planCutOff } from '../lake/tables/compare.ts';
import { type Manifest, rowsIn } from '../lake/tables/manifest.ts';
import { planCompaction } from '../lake/tables/rewrite.ts';
import { hasUniqueLookups } from '../lake/tables/uniqueness.ts';
import { together } from '../lake/tasks/planning.ts';
import type { Planner } from '../lake/tasks/task.ts';
import { type CompiledTable, type Recipe, tableNamed } from '../pipeline/compiled.ts';
import { layerOf, quarantineOf } from '../pipeline/names.ts';
import { mergeReads, NO_READS } from '../pipeline/reads.ts';
import { scopeOf } from '../query/scope.ts';
import { needOf } from './build-reason.ts';
import type { Built } from './build-task.ts';
import { type FilePartitions, partitionsGiving } from './file-partitions.ts';
import { isLarge, planBuild } from './plan-build.ts';
import { planSieve, planSieveUpdate } from './plan-sieve.ts';
import { planUpdate, type UpdateContext } from './plan-update.ts';
import { type TableSpec, targetsOf } from './table-spec.ts';

export type TransformContext = UpdateContext & { full: boolean };
export type TableAction = Pick<TableReport, 'action' | 'reason'>;

/** Brings one silver or gold table, and its quarantine, up to date in the draft. */
export async function* planTable(
  context: TransformContext,
  table: CompiledTable,
  recipe: Recipe,
): Planner<TableAction> {
  const { draft, sizes } = context;
  const entry = draft.tables[table.name];
  const inputs: TableEntry['inputs'] = {};
  for (const name of Object.keys(recipe.reads.tables)) {
    const { version, manifest } = draft.tables[name] ?? notBuilt(table.name, name);
    inputs[name] = { version, manifest };
  }
  const need = needOf(
    table,
    entry,
    context,
    (input, version) => inputs[input]?.version !== version,
  );
  if (entry && need.build === 'nothing') {
    // An input may have been compacted. Following it keeps the next change small, and lets vacuum drop its old files.
    draft.tables[table.name] = { ...entry, inputs };
    return { action: 'skipped', reason: need.reason };
  }

  const spec = await specOf(context, table, recipe);
  const sieved =
    table.rowWise?.isSieve && hasLargeInput(context, table) ? table.rowWise.input : undefined;
  let update: { reason: string; built?: Built } | undefined;
  if (entry && need.build === 'slices') {
    if (sieved) update = yield* planSieveUpdate(context, spec, entry, sieved);
    update ??= yield* planUpdate(context, spec, entry, need);
  }
  const { reason, built: updated } = update ?? { reason: need.reason };
  const built =
    updated ??
    (yield* sieved
      ? planSieve(sizes, spec, await draft.filesOf(sieved))
      : planBuild(draft, sizes, spec));
  yield* putInDraft(
    context,
    spec,
    built,
    { builtWith: builtWith(table, context), inputs },
    !updated,
  );

  const isSame = (name: string): boolean =>
    draft.tables[name]?.version === draft.base?.tables[name]?.version;
  if (isSame(table.name) && isSame(quarantineOf(table.name))) return { action: 'same', reason };
  return { action: updated ? 'updated' : 'built', reason };
}

async function specOf(
  context: TransformContext,
  table: CompiledTable,
  recipe: Recipe,
): Promise<TableSpec> {
  const { draft, pipeline, sizes } = context;
  const partitions: FilePartitions = {};
  for (const [input, by] of Object.entries(recipe.incremental?.from ?? {})) {
    Object.assign(partitions, partitionsGiving(by, await draft.filesOf(input)));
  }
  // Writing for a sieve runs the SQL twice, which is cheap and sure only where it works row by row.
  const reader = pipeline.tables.find(
    ({ rowWise, recipe }) =>
      rowWise?.isSieve && rowWise.input === table.name && recipe?.rules.length,
  );
  const sieve =
    hasLargeInput(context, table) && reader?.recipe
      ? { table: reader.name, ...reader.recipe }
      : undefined;
  const reads = mergeReads(
    [recipe.reads, { ...(sieve?.reads ?? NO_READS), tables: {} }],
    [...pipeline.tables.map(({ name }) => name), ...pipeline.macros],
  );
  return {
    table: table.name,
    columns: table.columns.map(({ name, type }) => ({ name, type })),
    recipe,
    rowWise:
      table.rowWise && hasUniqueLookups(table.rowWise, draft.tables, context)
        ? table.rowWise
        : undefined,
    sieve: sieve && { table: sieve.table, rules: sieve.rules },
    scope: await scopeOf(reads, context, (input) => builtInput(context, table.name, input)),
    partitions,
    fileRows: sizes.fileRows,
  };
}

/** Of a table that works row by row on one input. A small one is not worth sharing files for. */
function hasLargeInput({ draft, sizes }: TransformContext, { rowWise }: CompiledTable): boolean {
  return rowWise?.lookups.length === 0 && isLarge(draft.tables[rowWise.input]?.rows ?? 0, sizes);
}

/** An input's manifest, which a partial run may find missing or in an older shape. */
export async function builtInput(
  { draft, pipeline }: Bindings & { draft: Draft },
  reader: string,
  input: string,
): Promise<Manifest> {
  const manifest = await draft.manifestOf(input);
  const declared = tableNamed(pipeline, input).columns.map(({ name, type }) => ({ name, type }));
  return manifest && fingerprint(manifest.columns) === fingerprint(declared)
    ? manifest
    : notBuilt(reader, input);
}

function notBuilt(reader: string, input: string): never {
  throw new CrisolError(
    `${reader} reads ${input}, which has not been built in its present shape. Run without --layer.`,
  );
}

async function* putInDraft(
  { draft, sizes }: TransformContext,
  spec: TableSpec,
  built: Built,
  provenance: Provenance,
  isRebuilt: boolean,
): Planner<void> {
  const [kept, quarantined] = [rowsIn(built.kept), rowsIn(built.quarantined)];
  const accounting = {
    selected: kept + quarantined + built.duplicates,
    kept,
    duplicates: built.duplicates,
    quarantined,
  };
  const sides = spec.recipe.rules.length ? (['kept', 'quarantined'] as const) : (['kept'] as const);
  yield* together(
    sides.map(async function* (side): Planner<void> {
      const { table, columns, partitionBy } = targetsOf(spec)[side];
      const made: Manifest = {
        table,
        columns: [...columns],
        partitionBy: [...partitionBy],
        files: built[side],
      };
      const manifest = isRebuilt
        ? yield* planCutOff(layerOf(table), await draft.manifestOf(table), made)
        : made;
      await draft.put(
        manifest,
        side === 'kept' ? { ...provenance, accounting } : { ...provenance, inputs: {} },
      );
      yield* planCompaction(draft, table, sizes);
    }),
  );
}
