/**
 * A stated `incremental` only chooses among the keys that are proved. Its own expressions are never
 * run: the proved ones take their place, so a wrong one can do no harm.
 */
import type { SliceKey, Slicing } from './slice-keys.ts';

/**
 * One key for each column of `by`, each of which slices every input named; or what stands in the
 * way.
 */
export function proveIncremental(
  { keys, obstacles, partsOnly }: Slicing,
  by: readonly string[],
  inputs: readonly string[],
): { keys: SliceKey[] } | { obstacle: string } {
  if (partsOnly) return { obstacle: partsOnly };
  const chosen: SliceKey[] = [];
  for (const column of by) {
    const key = keys.find(({ name, by: shown }) => name === column && shown !== null);
    if (!key)
      return {
        obstacle: `it cannot be sliced by ${column}: ${obstacles[column] ?? 'there is no such column'}`,
      };
    const whole = inputs.find((input) => !(input in key.from));
    if (whole)
      return {
        obstacle: `${whole} cannot be sliced by ${column}: ${key.lookups[whole] ?? 'it is not read'}`,
      };
    chosen.push(key);
  }
  return { keys: chosen };
}
