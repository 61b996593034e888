// Finds what vacuum may delete: it lists the lake, and takes away every object that a kept release
// names, and every object so young that a run may still be using it.
import pLimit from 'p-limit';
import {
  listAll,
  type ObjectStore,
  type StoredObject,
  UNFINISHED,
} from '../../storage/object-store.ts';
import { entriesBefore } from '../delta/trim-log.ts';
import type { Lake } from '../lake.ts';
import { archivedFiles } from '../ledger/ledger-files.ts';
import {
  ARCHIVE,
  deltaLogPrefix,
  MANIFESTS,
  processDateIn,
  RUNS,
  TABLE_FOLDERS,
  WORK_FOLDERS,
} from '../object-keys.ts';
import { isSegment } from '../tables/file-list.ts';
import { StoredManifest } from '../tables/stored-manifest.ts';
import { manifestsOf } from './input-links.ts';
import { groupsKeysOf, type Release } from './release.ts';

export interface Garbage {
  objects: StoredObject[];
  /** In the archive, but not in the ledger: a run put them there and then did not commit. */
  originals: StoredObject[];
  /** Delta logs with `old` entries, which may go once `version` has a checkpoint. */
  logs: { table: string; version: number; entries: StoredObject[]; old: StoredObject[] }[];
  spared: StoredObject[];
}

export interface Candidates {
  tables: StoredObject[];
  originals: StoredObject[];
  /** Manifests, the working objects of runs, and writes that never finished. */
  others: StoredObject[];
}

/** Everything that vacuum might delete. */
export async function listCandidates(store: ObjectStore): Promise<Candidates> {
  return {
    tables: await listAll(store, TABLE_FOLDERS),
    originals: (await store.list(ARCHIVE)).filter(({ objectKey }) => processDateIn(objectKey)),
    others: [...(await store.list(MANIFESTS)), ...(await listWorkingObjects(store))],
  };
}

/**
 * What runs work with, and no release ever names. A run that loses them publishes nothing, or makes
 * them again.
 */
export function listWorkingObjects(store: ObjectStore): Promise<StoredObject[]> {
  const work = [...WORK_FOLDERS, 'plans', 'candidates'].map((folder) => `${RUNS}${folder}/`);
  return listAll(store, [...work, `${UNFINISHED}/`]);
}

/**
 * The candidates that none of the `kept` releases (newest first) needs. Those written after
 * `youngest` are spared.
 */
export async function findGarbage(
  lake: Lake,
  { tables, originals, others }: Candidates,
  kept: readonly Release[],
  youngest: number,
): Promise<Garbage> {
  const used = await usedObjects(lake, kept);
  const isOld = ({ modifiedAt }: StoredObject): boolean => modifiedAt <= youngest;
  const dataFiles = tables.filter(
    ({ objectKey }) => objectKey.endsWith('.parquet') && !objectKey.includes('/_delta_log/'),
  );
  const unused = [...dataFiles, ...others].filter(({ objectKey }) => !used.has(objectKey));
  const [latest] = kept as [Release];
  const orphans = await notInLedger(lake, latest.ledger, originals);
  const logs = Object.entries(kept.at(-1)?.deltaVersions ?? {}).map(([table, version]) => {
    const entries = tables.filter(({ objectKey }) => objectKey.startsWith(deltaLogPrefix(table)));
    return { table, version, entries, old: entriesBefore(entries, version) };
  });
  return {
    objects: unused.filter(isOld),
    originals: orphans.filter(isOld),
    logs: logs
      .map((log) => ({ ...log, old: log.old.filter(isOld) }))
      .filter(({ old }) => old.length),
    spared: [...unused, ...orphans, ...logs.flatMap(({ old }) => old)].filter(
      (object) => !isOld(object),
    ),
  };
}

/**
 * The ledger that a vacuum's release must have before these originals go, so that no run uses their
 * keys again.
 */
export function withKeysRetired(
  base: Release,
  originals: readonly StoredObject[],
): Release['ledger'] {
  if (!originals.length) return base.ledger;
  const dates = originals.map(({ objectKey }) => [processDateIn(objectKey), base.number + 1]);
  return { ...base.ledger, vacuumed: { ...base.ledger.vacuumed, ...Object.fromEntries(dates) } };
}

async function notInLedger(
  lake: Lake,
  ledger: Release['ledger'],
  originals: StoredObject[],
): Promise<StoredObject[]> {
  // Some file systems list a name in another case or Unicode form than it was written in.
  const folded = (objectKey: string): string => objectKey.normalize().toLowerCase();
  const files = await archivedFiles(lake, { ledger });
  const named = new Set(files.map(({ archiveKey }) => folded(archiveKey)));
  return originals.filter(({ objectKey }) => !named.has(folded(objectKey)));
}

/** The manifests of these releases, their segments and data files, and the merges' groups. */
export async function usedObjects(lake: Lake, kept: readonly Release[]): Promise<Set<string>> {
  const used = manifestsOf(kept);
  const fileSegments = new Set<string>();
  await pLimit(8).map([...used], async (objectKey) => {
    // Not through the lake's cache, which would then hold the manifests of every kept release.
    const { files, segments } = await lake.getRequired(objectKey, StoredManifest);
    for (const segmentKey of segments) used.add(segmentKey);
    for (const part of files) {
      if (isSegment(part)) fileSegments.add(part.segmentKey);
      else used.add(part.objectKey);
    }
  });
  await pLimit(8).map(fileSegments, async (segmentKey) => {
    used.add(segmentKey);
    for (const file of await lake.segment(segmentKey)) used.add(file.objectKey);
  });
  for (const objectKey of kept.flatMap(({ tables }) => groupsKeysOf(tables))) used.add(objectKey);
  return used;
}
