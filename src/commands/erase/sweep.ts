// Once the tables have been rebuilt, the subject is left only in what was written earlier: old
// releases and data files, Delta logs, exports, run records, rejection notes, the report and a
// trial. This deletes each, or writes it again.

import pLimit from 'p-limit';
import { sql } from '../../duckdb/sql.ts';
import { CrisolError } from '../../errors.ts';
import type { Subject } from '../../ingest/erase/subject.ts';
import { compareLog } from '../../lake/delta/compare-log.ts';
import { commitKey } from '../../lake/delta/log-keys.ts';
import { repairLogs } from '../../lake/delta/repair-log.ts';
import {
  lastCheckpointOf,
  readCommit,
  storedLog,
  withSnapshot,
} from '../../lake/delta/snapshot.ts';
import { DASHBOARDS_REPORT, NOTE_SUFFIX, REJECTED, RUN_RECORDS } from '../../lake/object-keys.ts';
import { listCandidates } from '../../lake/releases/garbage.ts';
import type { Release } from '../../lake/releases/release.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { discardTrial } from '../../lake/trial.ts';
import { writeExports } from '../../query/write-exports.ts';
import { newRunId } from '../../run/lifecycle/begin.ts';
import { releaseLease, takeLease } from '../../run/lifecycle/lease.ts';
import { clearRunRecords } from '../../run/records/clear-records.ts';
import { publishedRelease, refreshReport } from '../releases/amend-release.ts';
import { vacuumLake } from '../releases/vacuum.ts';

/** The fields of a run record that may have text from a source file. */
const QUOTING_FIELDS = new Set(['extraColumns', 'notices', 'message', 'detail', 'error', 'reason']);
const LEASE_SECONDS = 600;

/** Gives a warning for each export or report that could not be written again. */
export async function sweep(workspace: Workspace, subject: Subject): Promise<string[]> {
  const { lake, store } = workspace;
  const warnings: string[] = [];
  await discardTrial(store);
  if (await lake.latestRelease()) {
    // Vacuum only warns of logs that it could not trim, and `restartLogs` writes those again.
    await vacuumLake(workspace, { keep: 1, minAgeHours: 0 });
    const release = await publishedRelease(workspace);
    await restartLogs(workspace, release);
    warnings.push(...(await writeExports(workspace, release)));
  } else await sweepUnpublished(workspace);
  await redactRecords(workspace, subject);
  await store.delete([DASHBOARDS_REPORT]);
  return [...warnings, ...(await refreshReport(workspace))];
}

/** A lake with no release has no commit that would stop a run, so the run's lease is taken. */
async function sweepUnpublished({ lake, store }: Workspace): Promise<void> {
  const id = newRunId();
  try {
    if ((await takeLease(lake, id, LEASE_SECONDS)) || (await lake.latestRelease())) {
      throw new CrisolError(
        'A run is at work, so the erasure is not finished. Repeat it once the run has ended.',
      );
    }
    const { tables, others } = await listCandidates(store);
    await store.delete([...tables, ...others].map(({ objectKey }) => objectKey));
    await clearRunRecords(lake, Number.POSITIVE_INFINITY);
  } finally {
    await releaseLease(lake, id);
  }
}

/**
 * Starts afresh each Delta log that may quote the subject. Even a trimmed log names removed files,
 * and the path of a file in a partition has that partition's value in it.
 */
async function restartLogs(workspace: Workspace, release: Release): Promise<void> {
  const isDue = async (table: string, version: number): Promise<boolean> => {
    if ((await compareLog(workspace, release, table)).length) return true;
    for await (const actions of readCommit(workspace, commitKey(table, version)))
      if (actions.some(({ remove }) => remove?.path.includes('/'))) return true;
    const log = storedLog(workspace, table, version, await lastCheckpointOf(workspace, table));
    const tombstones = await withSnapshot(workspace, log, (session, snapshot) =>
      session.count(sql`SELECT count(*) FROM (${snapshot}) WHERE contains(remove.path, '/')`),
    );
    return tombstones > 0;
  };
  const due: string[] = [];
  for (const [table, version] of Object.entries(release.deltaVersions))
    if (await isDue(table, version)) due.push(table);
  await repairLogs(workspace, release, due);
}

/**
 * Vacuum has cleared what quotes whole rows. Run records and the notes in rejected/ may still quote
 * a header or a cell.
 */
async function redactRecords({ store }: Workspace, subject: Subject): Promise<void> {
  if (!subject.isDistinctive) return;
  const inText = (_key: string, item: unknown): unknown =>
    typeof item === 'string' ? subject.redact(item) : item;
  const inFields = (key: string, value: unknown): unknown =>
    QUOTING_FIELDS.has(key) ? JSON.parse(JSON.stringify(value), inText) : value;
  const notes = (await store.list(REJECTED)).filter(({ objectKey }) =>
    objectKey.endsWith(NOTE_SUFFIX),
  );
  const records = await store.list(RUN_RECORDS);
  await pLimit(16).map([...notes, ...records], async ({ objectKey }) => {
    const text = (await store.get(objectKey))?.toString();
    if (text === undefined) return;
    const clean = objectKey.endsWith(NOTE_SUFFIX)
      ? subject.redact(text)
      : JSON.stringify(JSON.parse(text, inFields));
    if (clean !== text) await store.put(objectKey, clean);
  });
}
