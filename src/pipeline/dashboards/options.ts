// The values that options take in measures and widgets alike.
import * as z from 'zod';

const Value = z.union([z.string(), z.number(), z.boolean(), z.null()]);
export const Where = z.record(z.string(), z.union([Value, z.array(Value).min(1)]));
export type Where = z.infer<typeof Where>;

export const NumberFormat = z.strictObject({
  /** An ISO 4217 code, such as `USD`. */
  currency: z
    .string()
    .regex(/^[A-Z]{3}$/, "must be a three-letter code such as 'USD'")
    .optional(),
  /** Shows 0.25 as 25%. */
  percent: z.boolean().optional(),
  /** The number of decimal places. */
  decimals: z.int().min(0).max(12).optional(),
  /** Text after the number, such as `kg`. */
  unit: z.string().optional(),
});
export type NumberFormat = z.infer<typeof NumberFormat>;

export function listOf<T>(value: T | T[] | undefined): T[] {
  return value === undefined ? [] : Array.isArray(value) ? value : [value];
}
