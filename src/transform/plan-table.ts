import type { Provenance } from '../lake/releases/draft.ts';
import type { TableEntry } from '../lake/releases/release.ts';
import { builtWith } from '../lake/releases/staleness.ts';
import type { TableReport } from '../lake/run-record.ts';
import { planCutOff } from '../lake/tables/compare.ts';
import { type Manifest, rowsIn } from '../lake/tables/manifest.ts';
import { together } from '../lake/tasks/planning.ts';
import type { Planner } from '../lake/tasks/task.ts';
import { type SqlTable, storedColumns } from '../pipeline/compiled.ts';
import { layerOf, quarantineOf } from '../pipeline/names.ts';
import { chooseStrategy, situationOf } from './choose-strategy.ts';
import { noteNewKey } from './new-keys.ts';
import { notBuilt } from './spec-of.ts';
import type { Situation, TransformContext } from './strategies/strategy.ts';
import type { Built } from './tasks/build-task.ts';
import { isLarge, targetsOf } from './tasks/table-spec.ts';

export type TableAction = Pick<TableReport, 'action' | 'reason'>;

/** Brings one silver or gold table, and its quarantine, up to date in the draft. */
export async function* planTable(
  context: TransformContext,
  table: SqlTable,
  situation: Situation = situationOf(
    table,
    context.draft.tables,
    context.draft.base?.tables ?? {},
    context,
  ),
): Planner<TableAction> {
  const { draft } = context;
  const inputs: TableEntry['inputs'] = {};
  for (const name of Object.keys(table.recipe.reads.tables)) {
    const { version, manifest } = draft.tables[name] ?? notBuilt(table.name, name);
    inputs[name] = { version, manifest };
  }
  const choice = chooseStrategy(situation);
  const outcome = yield* choice.strategy.plan(context, situation, choice);
  if ('rebuildBecause' in outcome)
    return yield* planTable(context, table, { ...situation, ...outcome, passed: [] });
  if ('passes' in outcome) {
    const passed = [...(situation.passed ?? []), choice.strategy.name];
    return yield* planTable(context, table, {
      ...situation,
      passed,
      state: outcome.state ?? situation.state,
    });
  }

  const { reason, built, keepsTogether } = outcome;
  if (keepsTogether) context.keptTogether.set(table.name, keepsTogether);
  if (!built) {
    // An input may have been compacted. Following it keeps the next change small, and lets vacuum
    // drop its old files.
    const entry = draft.tables[table.name];
    if (entry) draft.tables[table.name] = { ...entry, inputs };
    await noteNewKey(context, table);
    return { action: 'skipped', reason };
  }
  const isRebuilt = choice.action === 'build';
  const state = outcome.state ?? (situation.state && { inputRows: situation.state.inputRows });
  const provenance = { builtWith: builtWith(table, context), inputs, state };
  // A comparison with the old rows would take all of both through one task.
  const isTooLarge =
    situation.isOnCluster && isLarge(rowsIn([...built.kept, ...built.quarantined]), context.sizes);
  yield* putInDraft(context, table, built, provenance, isRebuilt && !isTooLarge);
  await noteNewKey(context, table, outcome.newIn);

  const isSame = (name: string): boolean =>
    draft.tables[name]?.version === draft.base?.tables[name]?.version;
  if (isSame(table.name) && isSame(quarantineOf(table.name))) return { action: 'same', reason };
  return { action: isRebuilt ? 'built' : 'updated', reason };
}

async function* putInDraft(
  { draft, sizes }: TransformContext,
  table: SqlTable,
  built: Built,
  provenance: Provenance,
  isCompared: boolean,
): Planner<void> {
  const { name, recipe } = table;
  const [kept, quarantined] = [rowsIn(built.kept), rowsIn(built.quarantined)];
  const accounting = {
    selected: kept + quarantined + built.duplicates,
    kept,
    duplicates: built.duplicates,
    quarantined,
  };
  const targets = targetsOf({
    table: name,
    columns: storedColumns(table),
    recipe,
    fileRows: sizes.fileRows,
  });
  const sides = recipe.rules.length ? (['kept', 'quarantined'] as const) : (['kept'] as const);
  yield* together(
    sides.map(async function* (side): Planner<void> {
      const { table, columns, partitionBy } = targets[side];
      const made: Manifest = {
        table,
        columns: [...columns],
        partitionBy: [...partitionBy],
        files: built[side],
      };
      const manifest = isCompared
        ? yield* planCutOff(draft.lake, layerOf(table), await draft.manifestOf(table), made)
        : made;
      await draft.put(
        manifest,
        side === 'kept'
          ? { ...provenance, accounting }
          : { builtWith: provenance.builtWith, inputs: {} },
      );
    }),
  );
}
