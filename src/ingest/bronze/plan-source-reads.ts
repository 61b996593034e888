import { CrisolError } from '../../errors.ts';
import type { LedgerEntry } from '../../lake/ledger/ledger.ts';
import { type LedgerFile, ledgerFiles } from '../../lake/ledger/ledger-files.ts';
import { filesFor } from '../../lake/releases/staleness.ts';
import type { Planner } from '../../lake/tasks/task.ts';
import type { CompiledPipeline } from '../../pipeline/compiled.ts';
import { fetchedFrom } from '../../pipeline/declare/source.ts';
import { judgeArrivals } from '../judge/judge-arrivals.ts';
import type { StagedFile } from '../landing/plan-arrivals.ts';
import type { BronzeTable } from './bronze-table.ts';

export interface SourceReads {
  /** The staged files that join the ledger, by `seq`. */
  accepted: Map<number, StagedFile>;
  /** With the reason for each. */
  rejected: Map<StagedFile, string>;
  /** All of the lake's, with those that join. */
  files: readonly LedgerFile[];
}

/**
 * Has the tables of one source, or of several that share their files, read the files in force that
 * they lack, and judges the new ones. A file that one table rejects is rejected for all. It then
 * replaces nothing, and its duplicate takes its turn, so after each rejection the files in force
 * are worked out again.
 */
export async function* planSourceReads(
  pipeline: CompiledPipeline,
  ledger: readonly LedgerEntry[],
  tables: readonly BronzeTable[],
  stagedFiles: readonly StagedFile[],
): Planner<SourceReads> {
  const accepted = new Map(stagedFiles.map((staged) => [staged.arrival.seq, staged]));
  const rejected: SourceReads['rejected'] = new Map();
  const whereIs = ({ seq, archiveKey }: LedgerFile): string =>
    accepted.get(seq)?.stagedKey ?? archiveKey;
  const isNew = ({ seq }: LedgerFile): boolean => accepted.has(seq);
  const scans = new Map(stagedFiles.map(({ arrival, scan }) => [arrival.seq, scan]));
  const isShared = new Set(tables.map(({ source }) => source)).size > 1;
  const isFetched = tables.some(({ source }) => fetchedFrom(source) ?? source.seed);

  async function* findRejections(files: readonly LedgerFile[]): Planner<Map<LedgerFile, string>> {
    for (const table of tables) {
      const { source } = table;
      const read = (some: readonly LedgerFile[]): Planner<Map<LedgerFile, string>> =>
        table.readMissing(some, whereIs, scans);
      const unread = yield* read(filesFor(table.table, files));
      if (unread.size) return unread;
      // A source's first table has the rows of every file that its other one has.
      if (!accepted.size || table !== tables.find((other) => other.source === source)) continue;
      const own = files.filter(
        (file) => file.source === source.name && !['withdrawn', 'purged'].includes(file.state),
      );
      const arrivals = { pipeline, source, files: own, isNew, isFetched, table, read, whereIs };
      const doubtful = yield* judgeArrivals(arrivals);
      if (doubtful.length) return new Map(doubtful);
    }
    return new Map();
  }

  for (;;) {
    const arrivals = [...accepted.values()].map(({ arrival }) => arrival);
    const files = ledgerFiles([...ledger, ...arrivals], pipeline.sources);
    const found = yield* findRejections(files);
    if (!found.size) return { accepted, rejected, files };
    for (const [file, cause] of found) {
      const reason = isShared ? `for the source "${file.source}", ${cause}` : cause;
      rejected.set(accepted.get(file.seq) ?? unreadable(file, reason, isShared), reason);
      accepted.delete(file.seq);
    }
  }
}

function unreadable({ path, archiveKey }: LedgerFile, reason: string, isShared: boolean): never {
  throw new CrisolError(
    `The archived file ${path} (${archiveKey}) cannot be read as its source is now declared: ` +
      `${reason}\nChange the declaration, or take the file out ` +
      `${isShared ? 'of all its sources ' : ''}with: crisol files withdraw "${path}"`,
  );
}
