import * as z from 'zod';
import { Layer } from '../../pipeline/names.ts';

/** What lies at a task's key. */
export const StoredTask = z.object({
  runId: z.string(),
  kind: z.string(),
  layer: Layer,
  label: z.string(),
  spec: z.unknown(),
});
export type StoredTask = z.infer<typeof StoredTask>;

/** What lies at its result's key. The first one stored stands. */
export const StoredResult = z.object({
  runId: z.string(),
  seconds: z.number(),
  outcome: z.discriminatedUnion('status', [
    z.object({ status: z.literal('done'), result: z.unknown() }),
    z.object({ status: z.enum(['exhausted', 'failed']), message: z.string() }),
  ]),
});
export type StoredResult = z.infer<typeof StoredResult>;
