import { together } from '../lake/tasks/planning.ts';
import type { Planner } from '../lake/tasks/task.ts';
import type { CompiledTable } from '../pipeline/compiled.ts';
import { quarantineOf } from '../pipeline/names.ts';
import { planTable, type TableAction, type TransformContext } from './plan-table.ts';

/** Builds some tables of one layer, given in build order. Each starts as soon as its inputs are done. */
export async function* planLayer(
  context: TransformContext,
  tables: readonly CompiledTable[],
  report: (table: string, action: TableAction) => void,
): Planner<void> {
  const pending = new Set(tables.flatMap(({ name }) => [name, quarantineOf(name)]));
  yield* together(
    tables.map(async function* (table): Planner<void> {
      if (!table.recipe) return;
      while (Object.keys(table.recipe.reads.tables).some((input) => pending.has(input))) yield [];
      report(table.name, yield* planTable(context, table, table.recipe));
      pending.delete(table.name);
      pending.delete(quarantineOf(table.name));
    }),
  );
}
