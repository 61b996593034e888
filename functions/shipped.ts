import { readFileSync } from 'node:fs';
import * as z from 'zod';
import { CompiledPipeline, ParamValues } from '../src/pipeline/compiled.ts';

/** In the bundle's top folder, which is a function's working directory. */
export const SHIPPED_FILE = 'pipeline.json';

/** What `cdk deploy` ships of a project. */
export const Shipped = z.object({ pipeline: CompiledPipeline, params: ParamValues });
export type Shipped = z.infer<typeof Shipped>;

export function readShipped(): Shipped {
  return Shipped.parse(JSON.parse(readFileSync(SHIPPED_FILE, 'utf8')));
}
