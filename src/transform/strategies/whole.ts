/**
 * Runs a table's SQL over all of its inputs. A table that can be sliced is built in parts, by the
 * hash of its key, if it is large or a task runs out of memory or time.
 */
import { CrisolError } from '../../errors.ts';
import { rowsIn } from '../../lake/tables/manifest.ts';
import { perform, TaskExhaustedError, together } from '../../lake/tasks/planning.ts';
import type { Planner, TaskSizes } from '../../lake/tasks/task.ts';
import { layerOf } from '../../pipeline/names.ts';
import { specOf } from '../spec-of.ts';
import { hasStages } from '../stages/stages.ts';
import { type Build, type Built, buildTask, type Part } from '../tasks/build-task.ts';
import { isLarge, type TableSpec } from '../tasks/table-spec.ts';
import type { Strategy, TransformContext } from './strategy.ts';

export const whole: Strategy = {
  name: 'whole',
  tasks: [buildTask],
  consider: ({ rebuildBecause, changed }) => ({
    action: 'build',
    reason: rebuildBecause ?? `${changed.join(', ')} changed`,
  }),
  async *plan(context, situation, { reason }) {
    return { reason, built: yield* planBuild(context, await specOf(context, situation)) };
  },
};

const MOST_PARTS = 1024;
/** How often a part that runs out of memory is halved. */
const MOST_HALVINGS = 4;

/** Holding rows costs more than working them out again, where the SQL works row by row and no join is repeated. */
function isStreamed({ rowWise, recipe }: TableSpec, rows: number, sizes: TaskSizes): boolean {
  const isCheap = rowWise && !(rowWise.lookups.length && hasStages(recipe));
  return isCheap ? rows > sizes.fileRows : isLarge(rows, sizes);
}

async function* planBuild({ draft, sizes }: TransformContext, spec: TableSpec): Planner<Built> {
  const { incremental, trackChanges } = spec.recipe;
  const rowsOf = (tables: object): number =>
    rowsIn(Object.keys(tables).map((input) => draft.tables[input] ?? { rows: 0 }));
  const versions = trackChanges?.snapshots
    ? await draft.manifestOf(trackChanges.snapshots)
    : undefined;
  const snapshots = (versions?.loadedFiles ?? []).flatMap(({ firstOrder, endOrder, snapshot }) =>
    snapshot ? [{ firstOrder, endOrder, ...snapshot }] : [],
  );
  const of = Math.min(
    Math.max(1, Math.ceil(rowsOf(incremental?.from ?? {}) / sizes.splitRows)),
    MOST_PARTS,
  );
  const inputRows = rowsOf(spec.scope.tables);
  const streamed = isStreamed(spec, inputRows / of, sizes);
  return yield* buildParts(
    {
      ...spec,
      snapshots,
      inputRows,
      large: isLarge(inputRows / of, sizes),
      streamed,
    },
    Array.from({ length: of }, (_, remainder) => ({ remainder, of })),
  );
}

async function* buildParts(
  spec: Omit<Build, 'part'>,
  parts: readonly Part[],
  halvings = 0,
): Planner<Built> {
  const built = yield* together(
    parts.map(async function* ({ remainder, of }): Planner<Built> {
      try {
        return yield* perform(buildTask, layerOf(spec.table), spec.table, {
          ...spec,
          part: { remainder, of },
        });
      } catch (error) {
        if (!(error instanceof TaskExhaustedError)) throw error;
        if (!spec.recipe.incremental)
          throw new CrisolError(
            `${error.message} Or declare it incremental, so that it can be built in parts.`,
          );
        if (halvings === MOST_HALVINGS || of >= MOST_PARTS) throw error;
        const halves = [remainder, remainder + of].map((half) => ({ remainder: half, of: 2 * of }));
        return yield* buildParts({ ...spec, large: true, streamed: true }, halves, halvings + 1);
      }
    }),
  );
  return {
    kept: built.flatMap((part) => part.kept),
    quarantined: built.flatMap((part) => part.quarantined),
    duplicates: built.reduce((sum, part) => sum + part.duplicates, 0),
  };
}
