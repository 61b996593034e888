import { randomUUID } from 'node:crypto';
import pLimit from 'p-limit';
import * as z from 'zod';
import { LANDING } from '../../lake/object-keys.ts';
import type { TaskKind } from '../../lake/tasks/task.ts';
import { CompiledSource } from '../../pipeline/declare/source.ts';
import { Scan } from '../read/specs.ts';
import { SinglePass } from '../read/stored-bytes.ts';
import { LandingFile } from './landing.ts';

/**
 * Asks that a file too large for one task be scanned for its ranges while it is hashed, which saves
 * a read.
 */
const Splitting = z.object({ source: CompiledSource, splitBytes: z.int() });
const StageSpec = z.object({
  files: z.array(LandingFile),
  prefix: z.string(),
  splitting: Splitting.optional(),
});
/** Null where the file changed or went since it was listed. */
const StagedCopy = z
  .object({ objectKey: z.string(), hash: z.string(), scan: Scan.optional() })
  .nullable();
export type StagedCopy = z.infer<typeof StagedCopy>;

/**
 * Copies the listed version of each file out of landing, where it could change, and gives its hash.
 */
export const stageTask: TaskKind<z.infer<typeof StageSpec>, StagedCopy[]> = {
  name: 'stage',
  spec: StageSpec,
  result: z.array(StagedCopy),
  execute: ({ files, prefix, splitting }, { store }) =>
    pLimit(8).map(files, async (file) => {
      const objectKey = prefix + randomUUID();
      if ((await store.copy(LANDING + file.path, objectKey, file.version)) === 'changed')
        return null;
      const pass = new SinglePass(store, { objectKey, bytes: file.bytes });
      const scan =
        splitting &&
        (await (
          await import('../read/scan-task.ts')
        ).scanFile(splitting.source, pass, splitting.splitBytes));
      return { objectKey, hash: await pass.hash(), scan };
    }),
};
