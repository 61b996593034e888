/**
 * If each of N parts picked its rows out of the whole input, a build would read it N times. So the
 * input is first dealt out to working files, by the same hash, and each part reads only its own.
 * That is two reads and one write of the columns that the table uses, however many the parts.
 */

import { CrisolError } from '../errors.ts';
import { type DataFile, rowsIn } from '../lake/tables/manifest.ts';
import { batches } from '../lake/tasks/batches.ts';
import { perform, together } from '../lake/tasks/planning.ts';
import type { Planner } from '../lake/tasks/task.ts';
import { slicedInputs } from '../pipeline/analyse/slicing/slicing.ts';
import { layerOf } from '../pipeline/names.ts';
import { type Scope, withFiles } from '../query/scope.ts';
import { objectKeysOf } from '../storage/object-store.ts';
import type { InputEntries } from './choose-keys.ts';
import type { TransformContext } from './strategies/strategy.ts';
import type { Build } from './tasks/build-task.ts';
import { usedColumns } from './tasks/changed-rows.ts';
import { dealTask } from './tasks/deal-task.ts';
import { rowPerFile, termsOf } from './tasks/file-ranges.ts';

/** Two parts read their input twice as it is. */
const FEWEST_PARTS = 3;

/** Gives each part's scope, by its remainder. */
export async function* dealInputs(
  { sizes, changePrefix: prefix }: TransformContext,
  build: Omit<Build, 'part'>,
  inputs: InputEntries,
  parts: number,
): Planner<(remainder: number) => Scope> {
  const { table, scope, keys } = build;
  const noFiles = Object.fromEntries(Object.keys(inputs).map((input) => [input, []]));
  const isWorthDealing = (input: string): boolean => {
    const [columns, objectKeys] = [
      scope.tables[input]?.columns ?? [],
      objectKeysOf(inputs[input] ?? []),
    ];
    // A partitioned input may lie in parts already.
    const isApart = rowPerFile(build.files, columns, objectKeys, termsOf(keys, input));
    return parts >= FEWEST_PARTS && !isApart && rowsIn(inputs[input] ?? []) > sizes.fileRows;
  };
  /** A file with no `part` is read by all. */
  async function* deal(
    input: string,
    files: DataFile[],
  ): Planner<{ objectKey: string; part?: number }[]> {
    const share = withFiles(scope, { ...noFiles, [input]: files });
    const spec = { scope: share, input, used: usedColumns(build, input), keys, parts, prefix };
    try {
      return yield* perform(dealTask, layerOf(table), table, spec);
    } catch (error) {
      // The parts can still read these files themselves, and will report a fault of the data.
      if (error instanceof CrisolError) return files;
      throw error;
    }
  }
  const dealt = yield* together(
    slicedInputs(keys)
      .filter(isWorthDealing)
      .map(async function* (input) {
        const shares = batches(inputs[input] ?? [], ({ rows }) => rows, sizes.splitRows);
        const files = yield* together(shares.map((share) => deal(input, share)));
        return { input, files: files.flat() };
      }),
  );
  return (remainder) => {
    const own = dealt.map(({ input, files }) => [
      input,
      files.filter(({ part = remainder }) => part === remainder),
    ]);
    return withFiles(scope, Object.fromEntries(own));
  };
}
