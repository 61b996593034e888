/**
 * Runs a table's SQL over all of its inputs. If it is large, or a task runs out of memory or time,
 * it is built in parts: by its input's files if it works row by row, and else by a key's hash.
 */

import { CrisolError } from '../../errors.ts';
import { allFiles } from '../../lake/tables/file-list.ts';
import { type DataFile, rowsIn, snapshotsIn } from '../../lake/tables/manifest.ts';
import { batches } from '../../lake/tasks/batches.ts';
import { perform, TaskExhaustedError, together } from '../../lake/tasks/planning.ts';
import type { Planner, TaskSizes } from '../../lake/tasks/task.ts';
import { mainObstacle } from '../../pipeline/analyse/slicing/slicing.ts';
import { hasStages } from '../../pipeline/analyse/stages.ts';
import type { SqlTable } from '../../pipeline/compiled.ts';
import { layerOf } from '../../pipeline/names.ts';
import { withFiles } from '../../query/scope.ts';
import { type InputFiles, keysForParts, slicedRows } from '../choose-keys.ts';
import { dealInputs } from '../deal-inputs.ts';
import { inputsInPieces, specOf } from '../spec-of.ts';
import { type Build, type Built, buildTask, type Part } from '../tasks/build-task.ts';
import { dealTask } from '../tasks/deal-task.ts';
import { fileRanges, termsOf } from '../tasks/file-ranges.ts';
import { provedKeys } from '../tasks/prove-task.ts';
import { isLarge, type TableSpec } from '../tasks/table-spec.ts';
import { waysToApply } from './apply.ts';
import type { Strategy, TransformContext } from './strategy.ts';

export const whole: Strategy = {
  name: 'whole',
  tasks: [buildTask, dealTask],
  consider({ table: { slicing }, rebuildBecause, changed }) {
    const obstacle = slicing && mainObstacle(slicing);
    const because = obstacle ? `, and it cannot be updated in part: ${obstacle}` : '';
    return { action: 'build', reason: rebuildBecause ?? `${changed.join(', ')} changed${because}` };
  },
  async *plan(context, situation, { reason }) {
    const spec = await specOf(context, situation);
    return { reason, built: yield* planBuild(context, situation.table, spec) };
  },
};

const WHOLE: Part = { remainder: 0, of: 1 };
const MOST_PARTS = 1024;
/** How often a part that runs out of memory is halved. */
const MOST_HALVINGS = 4;

/**
 * Holding rows costs more than making them again, where the SQL is row-wise and repeats no join.
 */
function isStreamed({ rowWise, recipe }: TableSpec, rows: number, sizes: TaskSizes): boolean {
  const isCheap = rowWise && !(rowWise.lookups.length && hasStages(recipe));
  return isCheap ? rows > sizes.fileRows : isLarge(rows, sizes);
}

async function* planBuild(
  context: TransformContext,
  table: SqlTable,
  spec: TableSpec,
): Planner<Built> {
  const { draft, sizes } = context;
  const versions = await draft.manifestOf(spec.recipe.trackChanges?.snapshots ?? '');
  const snapshots = versions ? snapshotsIn(versions) : [];
  const inputs = await inputsInPieces(context, table);
  const inputRows = rowsIn(Object.values(inputs).flat());
  const sized = (base: TableSpec, rows: number): Omit<Build, 'part'> => ({
    ...base,
    keys: [],
    files: {},
    snapshots,
    inputRows: rows,
    large: isLarge(rows, sizes),
    streamed: isStreamed(spec, rows, sizes),
  });
  const inOne = (): Planner<Built> => buildPart(sized(spec, inputRows), WHOLE);

  const sliced = Math.max(
    0,
    ...(table.slicing?.keys ?? []).map((key) => slicedRows([key], inputs)),
  );
  let of = Math.min(Math.ceil(sliced / sizes.splitRows), MOST_PARTS);
  let exhausted: TaskExhaustedError | undefined;
  const shares = sharesOfFiles(table, inputs, sizes);
  if (of < 2 || shares) {
    try {
      const built = (shares ?? [inputs]).map((files) => {
        const share = { ...spec, scope: withFiles(spec.scope, files) };
        return buildPart(sized(share, rowsIn(Object.values(files).flat())), WHOLE);
      });
      return joined(yield* together(built));
    } catch (error) {
      if (!(error instanceof TaskExhaustedError)) throw error;
      [exhausted, of] = [error, Math.min(2 * Math.max(of, 1), MOST_PARTS)];
    }
  }

  const slicing = yield* provedKeys(table, spec);
  const entries: Record<string, DataFile[]> = {};
  for (const [input, files] of slicing.keys.length ? Object.entries(inputs) : [])
    entries[input] = await allFiles(draft.lake, files);
  const keys = slicing.isStated
    ? slicing.keys
    : keysForParts(slicing.keys, entries, spec.recipe.key, of);
  if (!keys.length && exhausted) {
    const obstacle = mainObstacle(slicing) ?? 'it has no key';
    throw new TaskExhaustedError(`${exhausted.message} It cannot be built in parts: ${obstacle}.`);
  }
  if (!keys.length) return yield* inOne();
  const files = Object.assign(
    {},
    ...Object.entries(entries).map(([input, own]) => fileRanges(own, termsOf(keys, input))),
  );
  const build = { ...sized(spec, exhausted ? Infinity : inputRows / of), inputRows, keys, files };
  const scopeOf = yield* dealInputs(context, build, entries, of);
  const parts = Array.from({ length: of }, (_, remainder) =>
    buildOrHalve({ ...build, scope: scopeOf(remainder) }, { remainder, of }, exhausted ? 1 : 0),
  );
  try {
    return joined(yield* together(parts));
  } catch (error) {
    // A key can fail on a row that the SQL leaves out. A fault of the SQL itself comes again.
    const mayBeOfKey = error instanceof CrisolError && !(error instanceof TaskExhaustedError);
    if (!mayBeOfKey || exhausted) throw error;
    return yield* inOne();
  }
}

function buildPart(spec: Omit<Build, 'part'>, part: Part): Planner<Built> {
  return perform(buildTask, layerOf(spec.table), spec.table, { ...spec, part });
}

async function* buildOrHalve(
  spec: Omit<Build, 'part'>,
  { remainder, of }: Part,
  halvings: number,
): Planner<Built> {
  try {
    return yield* buildPart(spec, { remainder, of });
  } catch (error) {
    const canHalve = halvings < MOST_HALVINGS && of < MOST_PARTS;
    if (!(error instanceof TaskExhaustedError) || !canHalve) throw error;
    const streamed = { ...spec, large: true, streamed: true };
    const halves = [remainder, remainder + of].map((half) =>
      buildOrHalve(streamed, { remainder: half, of: 2 * of }, halvings + 1),
    );
    return joined(yield* together(halves));
  }
}

/**
 * The inputs of each part, where the table works row by row over more rows than one task takes.
 * Every part reads the lookups whole, so they must be small.
 */
function sharesOfFiles(
  table: SqlTable,
  inputs: InputFiles,
  { splitRows, fileRows }: TaskSizes,
): InputFiles[] | undefined {
  const large = Object.keys(inputs).filter((input) => rowsIn(inputs[input] ?? []) > fileRows);
  const way = waysToApply(table).find((one) => large.every((input) => one.includes(input))) ?? [];
  const files = way.flatMap((input) => inputs[input] ?? []);
  const shares = batches(files, ({ rows }) => rows, splitRows).map((share) => new Set(share));
  if (shares.length < 2) return undefined;
  return shares.map((share) => {
    const own = way.map((input) => [input, inputs[input]?.filter((file) => share.has(file))]);
    return { ...inputs, ...Object.fromEntries(own) };
  });
}

function joined(parts: readonly Built[]): Built {
  return {
    kept: parts.flatMap((part) => part.kept),
    quarantined: parts.flatMap((part) => part.quarantined),
    duplicates: parts.reduce((sum, part) => sum + part.duplicates, 0),
  };
}
