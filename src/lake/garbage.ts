import pLimit from 'p-limit';
import { UNFINISHED } from '../storage/list-folder.ts';
import type { ObjectStore, StoredObject } from '../storage/object-store.ts';
import { entriesBefore } from './delta/trim-log.ts';
import { manifestsOf } from './input-links.ts';
import type { Lake } from './lake.ts';
import { Manifest } from './manifest.ts';
import { deltaLogPrefix, MANIFESTS, RUNS, TABLE_FOLDERS, WORK_FOLDERS } from './object-keys.ts';
import type { Release } from './release.ts';

export interface Garbage {
  objects: StoredObject[];
  /** Delta logs with `old` entries, which may go once `version` has a checkpoint. */
  logs: { table: string; version: number; entries: StoredObject[]; old: StoredObject[] }[];
  spared: StoredObject[];
}

export interface Candidates {
  tables: StoredObject[];
  /** Manifests, the working objects of runs, and writes that never finished. */
  others: StoredObject[];
}

/** Everything that vacuum might delete. */
export async function listCandidates(store: ObjectStore): Promise<Candidates> {
  const list = async (prefixes: readonly string[]): Promise<StoredObject[]> =>
    (await Promise.all(prefixes.map((prefix) => store.list(prefix)))).flat();
  const work = [...WORK_FOLDERS, 'plans', 'candidates'].map((folder) => `${RUNS}${folder}/`);
  return {
    tables: await list(TABLE_FOLDERS),
    others: await list([MANIFESTS, ...work, `${UNFINISHED}/`]),
  };
}

/** The candidates that none of the `kept` releases (newest first) needs. Those written after `youngest` are spared. */
export async function findGarbage(
  lake: Lake,
  { tables, others }: Candidates,
  kept: readonly Release[],
  youngest: number,
): Promise<Garbage> {
  const used = await usedObjects(lake, kept);
  const isOld = ({ modifiedAt }: StoredObject): boolean => modifiedAt <= youngest;
  const dataFiles = tables.filter(
    ({ objectKey }) => objectKey.endsWith('.parquet') && !objectKey.includes('/_delta_log/'),
  );
  const unused = [...dataFiles, ...others].filter(({ objectKey }) => !used.has(objectKey));
  const logs = Object.entries(kept.at(-1)?.deltaVersions ?? {}).map(([table, version]) => {
    const entries = tables.filter(({ objectKey }) => objectKey.startsWith(deltaLogPrefix(table)));
    return { table, version, entries, old: entriesBefore(entries, version) };
  });
  return {
    objects: unused.filter(isOld),
    logs: logs.map((log) => ({ ...log, old: log.old.filter(isOld) })).filter(({ old }) => old.length),
    spared: [...unused, ...logs.flatMap(({ old }) => old)].filter((object) => !isOld(object)),
  };
}

async function usedObjects(lake: Lake, kept: readonly Release[]): Promise<Set<string>> {
  const used = manifestsOf(kept);
  // Not through the lake's cache, which would then hold every manifest of every kept release at once.
  await pLimit(8).map([...used], async (objectKey) => {
    const manifest = (await lake.getJson(objectKey, Manifest)) ?? (await lake.manifest(objectKey));
    for (const file of manifest.files) used.add(file.objectKey);
  });
  return used;
}
