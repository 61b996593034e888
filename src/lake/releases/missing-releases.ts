// Releases are numbered from 1 with no gap, and are never deleted. If one is gone all the same, a
// writer would build on an earlier state and forget the files that came since, so it must stop.
//
// A listing shows a gap below the highest number. That the newest ones are gone shows only in what
// was written after them: `latest.json`, or without it the Delta logs and the last run's record.

import pLimit from 'p-limit';
import * as z from 'zod';
import { CrisolError } from '../../errors.ts';
import { listAll, type ObjectStore } from '../../storage/object-store.ts';
import { COMMIT_INFO, commitKey, versionIn } from '../delta/log-keys.ts';
import {
  RELEASES,
  RUN_RECORDS,
  releaseKey,
  releaseNumberIn,
  TABLE_FOLDERS,
} from '../object-keys.ts';
import type { Release } from './release.ts';

const MOST_NAMED = 5;
/** As `commitOf` writes it. Another engine's commit has none. */
const RELEASE_IN_COMMIT = /"userMetadata":"release (\d+)"/;
const RunTrace = z.object({ base: z.int().nullable(), release: z.int().nullable() });

export class MissingReleaseError extends CrisolError {
  override readonly name: string = 'MissingReleaseError';

  constructor(store: ObjectStore, missing: readonly number[]) {
    const named = missing
      .slice(0, MOST_NAMED)
      .map((number) => `release ${number} (${releaseKey(number)})`);
    const rest = missing.length > MOST_NAMED ? ` and ${missing.length - MOST_NAMED} more` : '';
    const them = missing.length > 1 ? 'them' : 'it';
    super(
      `${store.root} has lost ${named.join(', ')}${rest}. ` +
        `Nothing is published until you restore ${them} from a ` +
        'backup, or from the earlier versions in the bucket. ' +
        'With no backup, start a new lake and drop the ' +
        'originals from archive/ there, oldest first, under the names that they came with.',
    );
  }
}

/** The numbers of the releases that are there. */
export async function listReleases(store: ObjectStore): Promise<Set<number>> {
  const listed = await store.list(RELEASES, { shallow: true });
  return new Set(listed.flatMap(({ objectKey }) => releaseNumberIn(objectKey) ?? []));
}

export function highest(numbers: Iterable<number>): number {
  return [...numbers].reduce((a, b) => Math.max(a, b), 0);
}

/**
 * Throws if a release is missing, up to the highest that is there or that is known to have been
 * `published`.
 */
export async function refuseGaps(store: ObjectStore, published: number): Promise<void> {
  const present = await listReleases(store);
  const numbers = Array.from(
    { length: Math.max(published, highest(present)) },
    (_, index) => index + 1,
  );
  if (numbers.length === present.size) return;
  // A listing may pass over a release that is made meanwhile, and yet show the one after it.
  const now = await listReleases(store);
  const missing = numbers.filter((number) => !now.has(number));
  if (missing.length) throw new MissingReleaseError(store, missing);
}

/**
 * The highest release that has left a trace outside `_releases/`. Traces of `latest` and before may
 * be passed over.
 */
export async function lastReleaseTraced(
  store: ObjectStore,
  latest: Release | undefined,
): Promise<number> {
  const tables = await listAll(store, TABLE_FOLDERS);
  // Each table's last commit takes the place of its earlier ones.
  const laterCommits = new Map<string, string>();
  for (const { objectKey } of tables) {
    const [table, version] = [objectKey.split('/', 2).join('.'), versionIn(objectKey) ?? -1];
    const isLater = version > (latest?.deltaVersions[table] ?? -1);
    if (isLater && objectKey === commitKey(table, version)) laterCommits.set(table, objectKey);
  }
  const inLogs = await pLimit(16).map(laterCommits.values(), async (objectKey) =>
    Number(RELEASE_IN_COMMIT.exec(String(await store.get(objectKey, COMMIT_INFO)))?.[1] ?? 0),
  );
  return highest([...inLogs, await releaseOfLastRun(store)]);
}

/**
 * A release that changes no table is in no Delta log. A record that cannot be read shows nothing.
 */
async function releaseOfLastRun(store: ObjectStore): Promise<number> {
  const last = (await store.list(RUN_RECORDS)).at(-1);
  const bytes = last && (await store.get(last.objectKey));
  try {
    const { base, release } = RunTrace.parse(JSON.parse(String(bytes)));
    return release ?? base ?? 0;
  } catch {
    return 0;
  }
}
