// Copies a query's result into a table's own data files, a portion for each task. The cluster has
// tested each row against the rules, and left the answers in columns beside it.
import * as z from 'zod';
import { ident, type Sql } from '../../duckdb/sql.ts';
import { writeDataFiles } from '../../lake/tables/data-files.ts';
import { FileList, rowsIn } from '../../lake/tables/manifest.ts';
import { perform, TaskExhaustedError, together } from '../../lake/tasks/planning.ts';
import type { Planner, TaskKind } from '../../lake/tasks/task.ts';
import { layerOf } from '../../pipeline/names.ts';
import { applyRules } from '../stages/stages.ts';
import { sidesAsSegments, TableSpec, targetsOf } from '../tasks/table-spec.ts';
import { type ClusterRows, Portion, portionOf, readPortion } from './cluster-rows.ts';

const Target = TableSpec.pick({
  table: true,
  columns: true,
  recipe: true,
  fileRows: true,
  workPrefix: true,
});
export type Target = z.infer<typeof Target>;

const Import = Target.extend({ portion: Portion });
const Imported = z.object({ kept: FileList, quarantined: FileList });
type Imported = z.infer<typeof Imported>;

const FILES_FROM_A_TASK = 64;

/** The column that says whether a row passes the rule at this place. No table's has such a name. */
export function passesRule(place: number): Sql {
  return ident(`#passes ${place}`);
}

export const importTask: TaskKind<z.infer<typeof Import>, Imported> = {
  name: 'cluster-import',
  spec: Import,
  result: Imported,
  execute: (spec, workspace) =>
    workspace.session(async (session) => {
      const { table, recipe, portion, fileRows } = spec;
      const count = portion.ranges.reduce((sum, { start, end }) => sum + end - start, 0);
      const rules = recipe.rules.map(({ name }, at) => ({ name, condition: passesRule(at).text }));
      const rows = applyRules(table, { ...recipe, rules }, readPortion(workspace.store, portion));
      const targets = targetsOf(spec);
      const keptTarget = { ...targets.kept, perThread: count > fileRows };
      const kept = await writeDataFiles(session, workspace, keptTarget, rows.kept);
      const quarantined =
        rows.quarantined && rowsIn(kept) < count
          ? await writeDataFiles(session, workspace, targets.quarantined, rows.quarantined)
          : [];
      if (rowsIn([...kept, ...quarantined]) === count)
        return sidesAsSegments(workspace, spec, { kept, quarantined });
      throw new Error(`${table} did not get the ${count} rows that the cluster gave.`);
    }),
};

/** A portion that is too much for its task is halved. */
export async function* planImport(
  target: Target,
  result: ClusterRows,
  [start, end] = [0, rowsIn(result.files)],
  size = FILES_FROM_A_TASK * target.fileRows,
): Planner<Imported> {
  const { table, fileRows } = target;
  const parts = yield* together(
    Array.from({ length: Math.ceil((end - start) / size) }, async function* (_, index) {
      const [from, to] = [start + index * size, Math.min(start + (index + 1) * size, end)];
      try {
        const portion = portionOf(result, from, to);
        return yield* perform(importTask, layerOf(table), table, { ...target, portion });
      } catch (error) {
        if (!(error instanceof TaskExhaustedError) || to - from <= fileRows) throw error;
        return yield* planImport(target, result, [from, to], Math.ceil((to - from) / 2));
      }
    }),
  );
  return {
    kept: parts.flatMap(({ kept }) => kept),
    quarantined: parts.flatMap(({ quarantined }) => quarantined),
  };
}
