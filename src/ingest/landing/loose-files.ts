// Files that are in the lake but not in its ledger: those that wait in landing/ and those that lie
// in rejected/.
import pLimit from 'p-limit';
import { CrisolError } from '../../errors.ts';
import { LANDING, NOTE_SUFFIX, REJECTED } from '../../lake/object-keys.ts';
import type { ObjectStore, StoredObject } from '../../storage/object-store.ts';
import { setAside } from './tidy-landing.ts';

export const WITHDRAWN_WHILE_WAITING =
  'it was withdrawn while it was waiting. "crisol files restore" puts it back.';

export async function withdrawWaiting(
  store: ObjectStore,
  path: string,
  version: string,
  id: string,
): Promise<void> {
  await setAside(store, path, version, WITHDRAWN_WHILE_WAITING, id);
  if (await store.head(LANDING + path)) {
    throw new CrisolError(
      `landing/${path} changed while it was being set aside, and is still waiting. Try again.`,
    );
  }
}

/**
 * The copies in rejected/ of the files that were dropped under this path, oldest first. Their notes
 * tell.
 */
export async function rejectedCopies(
  store: ObjectStore,
  path: string,
): Promise<(StoredObject & { withdrawn: boolean })[]> {
  const folder = await store.list(REJECTED + path.slice(0, path.lastIndexOf('/') + 1));
  const files = folder.filter(({ objectKey }) => !objectKey.endsWith(NOTE_SUFFIX));
  const copies = await pLimit(16).map(files, async (file) => {
    const note = (await store.get(file.objectKey + NOTE_SUFFIX))?.toString() ?? '';
    const isCopy = file.objectKey === REJECTED + path || note.startsWith(`${path}: `);
    return isCopy
      ? [{ ...file, withdrawn: note.startsWith(`${path}: ${WITHDRAWN_WHILE_WAITING}`) }]
      : [];
  });
  return copies.flat().sort((a, b) => a.modifiedAt - b.modifiedAt);
}

export async function returnToLanding(
  store: ObjectStore,
  path: string,
  copy: StoredObject,
): Promise<void> {
  if (await store.head(LANDING + path)) {
    throw new CrisolError(
      `Another ${path} is waiting in landing, and would be overwritten. Run, or withdraw it, ` +
        'first.',
    );
  }
  if ((await store.copy(copy.objectKey, LANDING + path, copy.version)) === 'changed') {
    throw new CrisolError(`${copy.objectKey} changed while it was being put back. Try again.`);
  }
  await store.flush([LANDING + path]);
  await eraseRejected(store, [copy]);
}

export function eraseRejected(store: ObjectStore, copies: readonly StoredObject[]): Promise<void> {
  return store.delete(copies.flatMap(({ objectKey }) => [objectKey, objectKey + NOTE_SUFFIX]));
}
