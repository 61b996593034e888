/**
 * A stated `incremental` only chooses among the keys that are proved. Its own expressions are never
 * run, so a wrong one can do no harm.
 */
import type { SliceKey, Slicing } from './slicing.ts';

/**
 * One key for each column of `by`, each of which slices every input named; or what is in the way.
 */
export function proveIncremental(
  { keys, obstacles }: Slicing,
  by: readonly string[],
  inputs: readonly string[],
): { keys: SliceKey[] } | { obstacle: string } {
  const chosen: SliceKey[] = [];
  for (const column of by) {
    const key = keys.find(({ name, by: shown }) => name === column && shown !== null);
    if (!key) {
      const why = obstacles[column] ?? 'there is no such column';
      return { obstacle: `it cannot be sliced by ${column}: ${why}` };
    }
    const whole = inputs.find((input) => !(input in key.from));
    if (whole) {
      const why = key.lookups[whole] ?? 'it is not read';
      return { obstacle: `${whole} cannot be sliced by ${column}: ${why}` };
    }
    const unnamed = Object.keys(key.from).filter((input) => !inputs.includes(input));
    chosen.push({
      ...key,
      from: Object.fromEntries(Object.entries(key.from).filter(([one]) => inputs.includes(one))),
      lookups: {
        ...key.lookups,
        ...Object.fromEntries(unnamed.map((input) => [input, '"incremental" does not name it'])),
      },
      hasStrays: key.hasStrays || unnamed.length > 0,
    });
  }
  return { keys: chosen };
}
