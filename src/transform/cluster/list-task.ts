import * as z from 'zod';
import { allKeys } from '../../lake/tables/file-list.ts';
import { FileKeys } from '../../lake/tables/manifest.ts';
import type { TaskKind } from '../../lake/tasks/task.ts';

const List = z.object({ listKey: z.string(), files: FileKeys });

/**
 * Writes a symlink manifest: a list of data files, by which the cluster reads those and no others.
 * Its key follows from its content, so a task that runs twice writes the same bytes.
 */
export const listTask: TaskKind<z.infer<typeof List>, null> = {
  name: 'cluster-list',
  spec: List,
  result: z.null(),
  async execute({ listKey, files }, { lake, store }) {
    const objectKeys = await allKeys(lake, files);
    await store.put(listKey, objectKeys.map((key) => `${store.locate(key)}\n`).join(''));
    return null;
  },
};
