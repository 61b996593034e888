import { groupBy } from '../../group-by.ts';
import { databasePath, isIncrement } from '../../pipeline/declare/database.ts';
import { matchSource, type NameMatch } from '../../pipeline/declare/name-pattern.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import type { Lake } from '../lake.ts';
import type { Release } from '../releases/release.ts';
import {
  type Arrival,
  type Erasure,
  firstOrderOf,
  type LedgerEntry,
  readLedger,
} from './ledger.ts';

export type LedgerFileState =
  | 'in force'
  /** A later file of the same name took its place. */
  | 'replaced'
  /** A later snapshot took its place. */
  | 'superseded'
  | 'duplicate'
  | 'withdrawn'
  | 'purged'
  /** Its name matches no source of the present pipeline. */
  | 'unmatched';

/** A file in the ledger, and where it stands in one source that it feeds. */
export interface LedgerFile extends Arrival {
  source: string | null;
  fileDate: string | null;
  parts: NameMatch['parts'];
  state: LedgerFileState;
  /**
   * After an erasure: what lies at `archiveKey`. `hash` and `bytes` stay the original's, by which
   * its duplicates are known and its rows are ordered.
   */
  copy?: Erasure['copy'];
  /** The file that it duplicates, or that took its place. */
  because?: LedgerFile;
  /**
   * In a snapshot source: the snapshot that it is part of, unless a file of the same date or run
   * replaced it.
   */
  snapshot?: { at: string; group: string };
}

/**
 * Which files are in force: a pure function of the ledger and the sources. They are in order of
 * arrival. A file that feeds several sources is listed for each, since it may be in force in one
 * and superseded in another.
 */
export function ledgerFiles(
  ledger: readonly LedgerEntry[],
  sources: readonly CompiledSource[],
): readonly LedgerFile[] {
  const last = lastAnswers.get(sources);
  if (
    last?.ledger.length === ledger.length &&
    last.ledger.every((entry, at) => entry === ledger[at])
  )
    return last.files;
  const files = workOutFiles(ledger, sources);
  lastAnswers.set(sources, { ledger: [...ledger], files });
  return files;
}

/** A run asks about its new ledger three times: for bronze, for staleness and for the report. */
const lastAnswers = new WeakMap<
  readonly CompiledSource[],
  { ledger: readonly LedgerEntry[]; files: readonly LedgerFile[] }
>();

function workOutFiles(
  ledger: readonly LedgerEntry[],
  sources: readonly CompiledSource[],
): LedgerFile[] {
  const all = replay(ledger).flatMap((file): LedgerFile[] => {
    const match = matchSource(sources, file.path);
    if ('problem' in match) return [file];
    const { fileDate, parts } = match;
    const state = file.state === 'unmatched' ? 'in force' : file.state;
    return match.sources.map(({ name }) => ({ ...file, source: name, fileDate, parts, state }));
  });
  for (const source of sources) {
    const standing = all.filter((file) => file.source === source.name && file.state === 'in force');
    if (source.mode === 'append') markReplaced(sinceLastSnapshot(standing, source), source);
    else
      for (const [group, members] of groupBy(standing, groupOf(source)))
        markSuperseded(members, source, group);
  }
  return all;
}

/** Each arrival after the amendments and erasures that followed it, as yet with no source. */
function replay(ledger: readonly LedgerEntry[]): LedgerFile[] {
  const files = new Map<number, LedgerFile>();
  const originalOfCopy = new Map<string, string>();
  for (const entry of ledger) {
    if (entry.kind === 'arrival') {
      // An erasure makes the same copy of a file in landing as of its duplicate in the archive.
      const { archiveKey, hash, bytes } = entry;
      const original = originalOfCopy.get(hash);
      // The spreads come last, since V8 is many times slower to add a field after one.
      files.set(entry.seq, {
        source: null,
        fileDate: null,
        parts: {},
        state: 'unmatched',
        ...entry,
        ...(original && { hash: original, copy: { archiveKey, hash, bytes } }),
      });
      continue;
    }
    const file = files.get(entry.of);
    if (!file || file.state === 'purged') continue;
    if (entry.kind === 'erasure') {
      Object.assign(file, { archiveKey: entry.copy.archiveKey, copy: entry.copy });
      originalOfCopy.set(entry.copy.hash, file.hash);
    } else file.state = STATE_AFTER[entry.kind];
  }
  return [...files.values()];
}

const STATE_AFTER = { withdrawal: 'withdrawn', restoration: 'unmatched', purge: 'purged' } as const;

/** Lists each file once, as it stands in the first of its sources. */
export function onceEach(files: readonly LedgerFile[]): LedgerFile[] {
  return files.filter(({ seq }, index) => seq !== files[index - 1]?.seq);
}

/** The files of a release whose originals are in the archive, each once. */
export async function archivedFiles(
  lake: Lake,
  { ledger }: Pick<Release, 'ledger'>,
  sources: readonly CompiledSource[] = [],
): Promise<LedgerFile[]> {
  const files = ledgerFiles(await readLedger(lake, ledger), sources);
  return onceEach(files).filter(({ state }) => state !== 'purged');
}

/** Whether a snapshot source's `_versions` table has the file's rows. */
export function isVersion({ state }: LedgerFile): boolean {
  return state === 'in force' || state === 'replaced' || state === 'superseded';
}

export function orderOf(file: LedgerFile): bigint {
  return firstOrderOf(file.position, file.fileDate);
}

/** A database that was once fetched without its cursor gave all of its rows again. */
function sinceLastSnapshot(files: LedgerFile[], source: CompiledSource): LedgerFile[] {
  if (!source.database) return files;
  const snapshotPath = databasePath(source.name);
  const first = Math.max(
    files.findLastIndex(({ path }) => path === snapshotPath),
    0,
  );
  for (const file of files.slice(0, first)) set(file, 'replaced', files[first]);
  return files.slice(first);
}

/**
 * Among files that add up to one table, a file is replaced by a later one of its name, and is a
 * duplicate of an earlier one with its bytes.
 */
function markReplaced(files: readonly LedgerFile[], source: CompiledSource): void {
  const lastOfName = new Map(files.map((file) => [file.path, file]));
  const firstOfBytes = new Map<string, LedgerFile>();
  for (const file of files) {
    const successor = source.onSameName === 'keepBoth' ? file : lastOfName.get(file.path);
    const identity = identityOf(file);
    const original = firstOfBytes.get(identity);
    if (successor !== file) set(file, 'replaced', successor);
    else if (original) set(file, 'duplicate', original);
    else firstOfBytes.set(identity, file);
  }
}

/**
 * Each snapshot supersedes the one before. Files with no date in their names come first, each a
 * snapshot by itself. Then the files of each date are the parts of one.
 */
function markSuperseded(files: readonly LedgerFile[], source: CompiledSource, group: string): void {
  let before: LedgerFile[] = [];
  const advance = (parts: LedgerFile[], at: string): void => {
    for (const file of before) {
      set(file, 'superseded', parts[0]);
      if (file.snapshot?.at === at) file.snapshot = undefined;
    }
    for (const file of parts) file.snapshot = { at, group };
    before = parts;
  };
  for (const file of files.filter(({ fileDate }) => fileDate === null)) {
    if (before[0] && identityOf(before[0]) === identityOf(file)) set(file, 'duplicate', before[0]);
    // What a cursor added, before it was taken off the source, is no snapshot by itself.
    else if (before[0] && source.database && isIncrement(source.name, file.path)) before.push(file);
    else advance([file], file.at);
  }
  const dates = groupBy(
    files.filter(({ fileDate }) => fileDate !== null),
    ({ fileDate }) => `${fileDate}T00:00:00.000Z`,
  );
  for (const [at, parts] of [...dates].sort(([a], [b]) => (a < b ? -1 : 1))) {
    markReplaced(parts, source);
    advance(
      parts.filter(({ state }) => state === 'in force'),
      at,
    );
  }
}

function set(file: LedgerFile, state: LedgerFileState, because: LedgerFile | undefined): void {
  Object.assign(file, { state, because });
}

function identityOf({ hash, fileDate, parts }: LedgerFile): string {
  return JSON.stringify([hash, fileDate, parts]);
}

function groupOf({ snapshotBy }: CompiledSource): (file: LedgerFile) => string {
  return (file) =>
    JSON.stringify(snapshotBy.map((part) => (part === 'date' ? file.fileDate : file.parts[part])));
}
