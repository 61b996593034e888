import { CrisolError } from '../errors.ts';
import type { Draft } from '../lake/releases/draft.ts';
import { rowsIn } from '../lake/tables/manifest.ts';
import { perform, TaskExhaustedError, together } from '../lake/tasks/planning.ts';
import type { Planner, TaskSizes } from '../lake/tasks/task.ts';
import { layerOf } from '../pipeline/names.ts';
import { type Build, type Built, buildTask, type Part } from './build-task.ts';
import { type DenseKeys, denseKeysIn } from './stages/dense-keys.ts';
import { hasStages } from './stages/stages.ts';
import { keyInInput, type TableSpec } from './table-spec.ts';

const MOST_PARTS = 1024;
/** How often a part that runs out of memory is halved. */
const MOST_HALVINGS = 4;
/** Up to this many data files' worth of input, a table's selected rows are held in memory between its stages. */
const FILES_HELD = 8;

export function isLarge(rows: number, { fileRows }: TaskSizes): boolean {
  return rows > FILES_HELD * fileRows;
}

/** Holding rows costs more than working them out again, where the SQL works row by row and no join is repeated. */
function isStreamed({ rowWise, recipe }: TableSpec, rows: number, sizes: TaskSizes): boolean {
  const isCheap = rowWise && !(rowWise.lookups.length && hasStages(recipe));
  return isCheap ? rows > sizes.fileRows : isLarge(rows, sizes);
}

/** Builds a whole table: in one task or, if it is large and incremental, in parts by the hash of `by`. */
export async function* planBuild(draft: Draft, sizes: TaskSizes, spec: TableSpec): Planner<Built> {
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
      dense: streamed && of === 1 ? await denseKeysOf(draft, spec) : undefined,
    },
    Array.from({ length: of }, (_, remainder) => ({ remainder, of })),
  );
}

async function denseKeysOf(draft: Draft, spec: TableSpec): Promise<DenseKeys | undefined> {
  const found = spec.recipe.latestBy ? keyInInput(spec) : undefined;
  const input = found && (await draft.manifestOf(found.input));
  return found && input && denseKeysIn(input, found.key, found.order);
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
