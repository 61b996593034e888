import pLimit from 'p-limit';
import { quotesSubject } from '../../ingest/erase/search-bytes.ts';
import type { Subject } from '../../ingest/erase/subject.ts';
import { LEDGER } from '../../lake/object-keys.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { download } from './record-finder.ts';

/** The keys of the objects that hold the subject's value, in their names or their bytes. */
export async function searchLake(workspace: Workspace, subject: Subject): Promise<string[]> {
  const found = await pLimit(4).map(
    await workspace.store.list(''),
    async ({ objectKey, problem }) => {
      if (subject.isDistinctive && subject.isInPath(objectKey)) return objectKey;
      if (problem || (!subject.isDistinctive && !objectKey.endsWith('.parquet'))) return [];
      // The ledger has file names, in which the value need not stand apart from other words.
      if (objectKey.startsWith(LEDGER))
        return subject.isInPath(String(await workspace.store.get(objectKey))) ? objectKey : [];
      return workspace.withScratch(async (scratch) => {
        const bytes = await download(workspace, objectKey, scratch);
        return bytes && (await quotesSubject(workspace, bytes, subject)) ? objectKey : [];
      });
    },
  );
  return found.flat();
}
