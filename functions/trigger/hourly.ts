import { isFetched } from '../../src/ingest/fetch/fetched-files.ts';
import { listLanding } from '../../src/ingest/landing/landing.ts';
import { Lake } from '../../src/lake/lake.ts';
import { LEASE } from '../../src/lake/object-keys.ts';
import { staleMessage } from '../../src/lake/releases/freshness.ts';
import { readRunRecords } from '../../src/lake/run-record.ts';
import type { ObjectStore } from '../../src/storage/object-store.ts';

const RECENT_RUNS = 10;

/**
 * Whether an event may have been lost: a lease is left over, or a file is newer than the last run.
 */
export async function isOverdue(store: ObjectStore): Promise<boolean> {
  if (await store.head(LEASE)) return true;
  // A fetched file is newer than its run. In a blocked lake, it would start a run every hour.
  const waiting = (await listLanding(store)).filter(({ path }) => !isFetched(path));
  if (!waiting.length) return false;
  // A preview takes no file.
  const last = (await readRunRecords(new Lake(store), RECENT_RUNS)).find(({ preview }) => !preview);
  return !last || waiting.some(({ modifiedAt }) => modifiedAt > Date.parse(last.startedAt));
}

/** Counts the tables that fail a freshness check by now, or that are marked stale. */
export async function countStaleTables(store: ObjectStore): Promise<number> {
  const lake = new Lake(store);
  const release = await lake.latestRelease();
  if (!release) return 0;
  const now = new Date().toISOString();
  const { checks } = await lake.pipeline(release.pipeline);
  const old = release.checks.filter(({ name, latest }) => {
    const test = checks.find((check) => check.name === name)?.test;
    return test?.kind === 'freshness' && staleMessage(test, latest, now);
  });
  const behind = Object.keys(release.tables).filter((name) => release.tables[name]?.stale);
  return new Set([...old.map(({ table }) => table), ...behind]).size;
}
