import * as z from 'zod';

/**
 * A value by which a table's rows fall into slices, each made from the input rows with its value.
 */
export const SliceKey = z.object({
  /** The output column, or for another key its expression in words. */
  name: z.string(),
  /**
   * SQL over the output's columns. Null where the output does not show the key: a slice's old rows
   * are then found by running the query on the old inputs' slice.
   */
  by: z.string().nullable(),
  /**
   * For each sliced input, SQL over its columns, of the type of `by`. Its casts cannot fail. If it
   * fails otherwise, as by an overflow in a row that the query leaves out, the key cannot be used.
   */
  from: z.record(z.string(), z.string()),
  /** For each input that must be read whole, why. */
  lookups: z.record(z.string(), z.string()),
  /** A slice also gives rows of other values, as from a constant branch. `by` must drop them. */
  hasStrays: z.boolean(),
  /** Where `by`, or the SQL in `from`, never falls as one column rises: that column. */
  risesWith: z.object({ by: z.string().optional(), from: z.record(z.string(), z.string()) }),
});
export type SliceKey = z.infer<typeof SliceKey>;

export const Slicing = z.object({
  /** Those with the fewest lookups come first, and among those the simplest. */
  keys: z.array(SliceKey),
  /** For each output column that is no key, why. */
  obstacles: z.record(z.string(), z.string()),
  /** The table's `incremental` has chosen these keys, to be used together. */
  isStated: z.boolean().optional(),
});
export type Slicing = z.infer<typeof Slicing>;

/** The inputs that several keys slice when they are used together. */
export function slicedInputs(keys: readonly SliceKey[]): string[] {
  return Object.keys(keys[0]?.from ?? {}).filter((input) =>
    keys.every(({ from }) => input in from),
  );
}

/** Why a table has no key. A constant column says nothing about the query. */
export function mainObstacle({ obstacles }: Slicing): string | undefined {
  const reasons = Object.values(obstacles).filter(Boolean);
  return reasons.find((why) => why !== CONSTANT) ?? reasons[0];
}

export const CONSTANT = 'it is a constant';
