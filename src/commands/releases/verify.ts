import pLimit from 'p-limit';
import { SqlError } from '../../duckdb/session.ts';
import { fingerprint } from '../../fingerprint.ts';
import { checkFile, DamagedFileError } from '../../ingest/read/stored-bytes.ts';
import { compareLog } from '../../lake/delta/compare-log.ts';
import { repairLogs } from '../../lake/delta/repair-log.ts';
import { archivedFiles } from '../../lake/ledger/ledger-files.ts';
import type { Release } from '../../lake/releases/release.ts';
import { damagedFilesOf, damageMessage } from '../../lake/tables/damaged-files.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { sensitiveNames } from '../../pipeline/sensitive.ts';
import { compareRows, type RowDifference } from '../../query/diff/compare-rows.ts';
import type { LocalRun } from '../../run/drivers/local-driver.ts';
import { type Place, withLakeToRead } from '../place.ts';
import { publishedRelease } from './amend-release.ts';
import { rebuild, scratchLake, tablesOnCluster } from './rebuild.ts';

export interface VerifyOptions extends Pick<LocalRun, 'onProgress' | 'signal'> {
  /** Writes each wrong Delta log again from the latest release. */
  repair?: boolean;
}

export interface VerifiedTable {
  name: string;
  /** Not compared are a stale table, which is known to be behind, and one that a cluster builds. */
  status: 'equal' | 'different' | 'unreadable' | 'stale' | 'on cluster';
  /** From what is published to the rebuild. */
  difference?: RowDifference;
}

export interface Verification {
  release: number;
  ok: boolean;
  /** Empty if the rebuild failed. */
  tables: VerifiedTable[];
  /** What is wrong with the archive, the data files, the Delta logs or the rebuild. */
  problems: string[];
  /** The tables whose Delta logs were written again. */
  repaired: string[];
}

/**
 * Rebuilds the latest release from its ledger and the archive, and compares. It needs no project.
 */
export function verify(options: Place & VerifyOptions = {}): Promise<Verification> {
  return withLakeToRead(options, (workspace) => verifyLake(workspace, options));
}

export async function verifyLake(
  workspace: Workspace,
  options: VerifyOptions = {},
): Promise<Verification> {
  const release = await publishedRelease(workspace);
  // Production's logs do not show in a trial, and its own last only until its next run.
  const logged = workspace.store.lowerRoot ? [] : Object.keys(release.deltaVersions);
  let wrongLogs = await logProblems(workspace, release, logged);
  const repaired = options.repair
    ? await repairLogs(workspace, release, [...wrongLogs.keys()])
    : [];
  if (repaired.length) wrongLogs = await logProblems(workspace, release, [...wrongLogs.keys()]);
  const problems = [...wrongLogs.values(), ...(await archiveProblems(workspace, release))];
  const tables = await workspace.withScratch(async (folder) => {
    const onCluster = await tablesOnCluster(workspace, release);
    const scratch = await scratchLake(workspace, release, onCluster, folder);
    const rebuilt = await rebuild(scratch, workspace, release, onCluster, options);
    if (typeof rebuilt !== 'string')
      return compareTables(workspace, release, scratch, rebuilt, onCluster, problems);
    if (!problems.includes(rebuilt)) problems.push(`The rebuild failed: ${rebuilt}`);
    return [];
  });
  for (const objectKey of await damagedFilesOf(workspace, Object.values(release.tables))) {
    problems.push(damageMessage(workspace.store, objectKey));
  }
  const ok = !problems.length && !tables.some(({ status }) => status === 'different');
  return { release: release.number, ok, tables, problems, repaired };
}

/** By table, for those whose Delta log is wrong. */
async function logProblems(
  workspace: Workspace,
  release: Release,
  tables: string[],
): Promise<Map<string, string>> {
  const found = await pLimit(4).map(tables, async (table): Promise<[string, string][]> => {
    const [first, ...more] = await compareLog(workspace, release, table);
    const rest = more.length ? ' (And more.)' : '';
    const advice = '"crisol verify --repair" writes it again.';
    return first ? [[table, `The Delta log of ${table} is wrong. ${first}${rest} ${advice}`]] : [];
  });
  return new Map(found.flat());
}

/** The rebuild reads only the files in force, but any other may return. */
async function archiveProblems({ lake, store }: Workspace, release: Release): Promise<string[]> {
  const files = await archivedFiles(lake, release);
  const found = await pLimit(8).map(files, async (file) => {
    const { hash, bytes } = file.copy ?? file;
    try {
      await checkFile(store, { path: file.path, objectKey: file.archiveKey, hash, bytes });
      return [];
    } catch (error) {
      if (!(error instanceof DamagedFileError)) throw error;
      return [error.message];
    }
  });
  return [...new Set(found.flat())];
}

async function compareTables(
  workspace: Workspace,
  release: Release,
  scratch: Workspace,
  rebuilt: Release['tables'],
  onCluster: readonly string[],
  problems: string[],
): Promise<VerifiedTable[]> {
  const tables: VerifiedTable[] = [];
  for (const { name, key, columns } of (await workspace.lake.pipeline(release.pipeline)).tables) {
    const [entry, twin] = [release.tables[name], rebuilt[name]];
    if (!entry) continue;
    if (entry.stale || !twin || onCluster.includes(name)) {
      tables.push({ name, status: onCluster.includes(name) ? 'on cluster' : 'stale' });
      continue;
    }
    const published = await workspace.lake.manifest(entry.manifest);
    const expected = await scratch.lake.manifest(twin.manifest);
    if (fingerprint([entry.rows, entry.accounting]) !== fingerprint([twin.rows, twin.accounting])) {
      problems.push(`The row accounting of ${name} differs from that of its rebuild.`);
    }
    try {
      const difference = await compareRows(
        workspace,
        { ...published, lake: workspace.lake },
        { ...expected, lake: scratch.lake },
        {
          columns: expected.columns.map((column) => column.name),
          key,
          hidden: sensitiveNames(columns),
        },
      );
      tables.push(
        difference.sample.length
          ? { name, status: 'different', difference }
          : { name, status: 'equal' },
      );
    } catch (error) {
      if (!(error instanceof SqlError)) throw error;
      tables.push({ name, status: 'unreadable' });
      problems.push(
        `${name} cannot be read: ` +
          `${error.message.split('\n')[0]} "crisol run --full" writes it again.`,
      );
    }
  }
  return tables;
}
