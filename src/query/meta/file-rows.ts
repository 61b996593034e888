import pLimit from 'p-limit';
import type { Lake } from '../../lake/lake.ts';
import { readLedger } from '../../lake/ledger/ledger.ts';
import { type LedgerFileState, ledgerFiles } from '../../lake/ledger/ledger-files.ts';
import { LANDING, NOTE_SUFFIX, REJECTED } from '../../lake/object-keys.ts';
import type { FileAccounting } from '../../lake/tables/manifest.ts';
import type { StoredObject } from '../../storage/object-store.ts';
import type { LakeView } from '../lake-view.ts';

/**
 * A file in the ledger, in one source that it feeds. The counts are null where no bronze table
 * holds its rows.
 */
export interface FileRow {
  seq: number;
  path: string;
  source: string | null;
  state: LedgerFileState;
  /** The `seq` of the file that it duplicates, or that took its place. */
  becauseOf: number | null;
  arrivedAt: string;
  fileDate: string | null;
  bytes: number;
  rowsRead: number | null;
  rowsLoaded: number | null;
  rowsQuarantined: number | null;
  rowsSkipped: number | null;
  cellsNulled: number | null;
  missingColumns: string[] | null;
  extraColumns: string[] | null;
  sha256: string;
  archiveKey: string;
}

export interface WaitingRow {
  path: string;
  bytes: number;
  at: string;
}

export interface RejectedRow extends WaitingRow {
  reason: string;
}

export async function fileRows({ lake, release, pipeline }: LakeView): Promise<FileRow[]> {
  if (!release || !pipeline) return [];
  const bronze = Object.entries(release.tables).filter(([name]) => name.startsWith('bronze.'));
  const [ledger, manifests] = await Promise.all([
    readLedger(lake, release.ledger),
    Promise.all(bronze.map(([, entry]) => lake.manifest(entry.manifest))),
  ]);
  const accounts = new Map<string, FileAccounting>(
    manifests.flatMap(({ table, loadedFiles = [] }) => {
      const owner = pipeline.tables.find(({ name }) => name === table)?.owner;
      return loadedFiles.map(({ seq, accounting }) => [`${owner} ${seq}`, accounting] as const);
    }),
  );
  return ledgerFiles(ledger, pipeline.sources).map((file) => {
    const account = accounts.get(`${file.source} ${file.seq}`);
    return {
      seq: file.seq,
      path: file.path,
      source: file.source,
      state: file.state,
      becauseOf: file.because?.seq ?? null,
      arrivedAt: file.at,
      fileDate: file.fileDate,
      bytes: file.bytes,
      rowsRead: account?.read ?? null,
      rowsLoaded: account?.loaded ?? null,
      rowsQuarantined: account?.quarantined ?? null,
      rowsSkipped: account?.skipped ?? null,
      cellsNulled: account?.nulled ?? null,
      missingColumns: account?.missingColumns ?? null,
      extraColumns: account?.extraColumns ?? null,
      sha256: file.hash,
      archiveKey: file.archiveKey,
    };
  });
}

export async function waitingRows({ store }: Lake): Promise<WaitingRow[]> {
  return (await store.list(LANDING)).map((object) => rowOf(object, LANDING));
}

/** Newest first. Only the `latest` files have their reason, since each is one more read. */
export async function rejectedRows({ store }: Lake, latest = Infinity): Promise<RejectedRow[]> {
  const stored = await store.list(REJECTED);
  const times = new Map(stored.map(({ objectKey, modifiedAt }) => [objectKey, modifiedAt]));
  // A file may keep the time that it had in landing, but its note is written when it is rejected.
  const files = stored
    .filter(({ objectKey }) => !objectKey.endsWith(NOTE_SUFFIX))
    .map((file) => ({
      ...file,
      modifiedAt: times.get(file.objectKey + NOTE_SUFFIX) ?? file.modifiedAt,
    }));
  return pLimit(16).map(
    files.sort((a, b) => b.modifiedAt - a.modifiedAt),
    async (object, index) => ({
      ...rowOf(object, REJECTED),
      reason:
        index < latest
          ? reasonIn((await store.get(object.objectKey + NOTE_SUFFIX))?.toString() ?? '')
          : '',
    }),
  );
}

function rowOf({ objectKey, size, modifiedAt }: StoredObject, folder: string): WaitingRow {
  return {
    path: objectKey.slice(folder.length),
    bytes: size,
    at: new Date(modifiedAt).toISOString(),
  };
}

/** A note has the file's name before the reason, and standing advice after it. */
function reasonIn(note: string): string {
  return /^.*?: (.*)\n\n/s.exec(note)?.[1] ?? note.trim();
}
