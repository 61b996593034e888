import * as z from 'zod';
import { StoredFile } from '../read/specs.ts';
import { FileRows } from './file-rows.ts';

export const Suspect = z.object({
  file: StoredFile,
  /** Each column that it lacks, with the headers that may stand for it and a file that has it. */
  columns: z.array(
    z.object({ column: z.string(), headers: z.array(z.string()), example: FileRows }),
  ),
});
export type Suspect = z.infer<typeof Suspect>;

/** The columns that a file lacks, each with the headers whose values fit its type. */
export const Fits = z.array(z.object({ column: z.string(), headers: z.array(z.string()) }));
export type Fits = z.infer<typeof Fits>;
