import * as z from 'zod';
import type { TaskKind } from '../../lake/tasks/task.ts';
import { CompiledSource } from '../../pipeline/declare/source.ts';
import { Fits, Suspect } from './suspect-headers.ts';

const Spec = z.object({ source: CompiledSource, suspects: z.array(Suspect) });

/** For each file, the columns that it lacks whose type fits the values under one of its headers. */
export const fittingHeadersTask: TaskKind<z.infer<typeof Spec>, Fits[]> = {
  name: 'fitting-headers',
  spec: Spec,
  result: z.array(Fits),
  execute: async ({ source, suspects }, workspace) =>
    (await import('./fitting-headers.ts')).fittingHeaders(source, suspects, workspace),
};
