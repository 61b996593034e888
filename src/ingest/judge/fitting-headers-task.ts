import * as z from 'zod';
import type { TaskKind } from '../../lake/task.ts';
import { CompiledSource } from '../../pipeline/source.ts';
import { FileToRead } from '../read/specs.ts';
import { FileRows } from './file-rows.ts';

const Suspect = z.object({
  file: FileToRead,
  /** Each column that it lacks, with the headers that may stand for it and a file that has it. */
  columns: z.array(z.object({ column: z.string(), headers: z.array(z.string()), example: FileRows })),
});
export type Suspect = z.infer<typeof Suspect>;

const Spec = z.object({ source: CompiledSource, suspects: z.array(Suspect) });
const Fits = z.array(z.object({ column: z.string(), headers: z.array(z.string()) }));
export type Fits = z.infer<typeof Fits>;

/** For each file, the columns that it lacks whose type fits the values under one of its headers. */
export const fittingHeadersTask: TaskKind<z.infer<typeof Spec>, Fits[]> = {
  name: 'fitting-headers',
  spec: Spec,
  result: z.array(Fits),
  execute: async ({ source, suspects }, workspace) =>
    (await import('./fitting-headers.ts')).fittingHeaders(source, suspects, workspace),
};
