import { CrisolError } from '../../errors.ts';
import type { LedgerEntry } from '../../lake/ledger/ledger.ts';
import { type LedgerFile, ledgerFiles } from '../../lake/ledger/ledger-files.ts';
import { filesFor } from '../../lake/releases/staleness.ts';
import type { Planner } from '../../lake/tasks/task.ts';
import type { CompiledPipeline } from '../../pipeline/compiled.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import { judgeArrivals } from '../judge/judge-arrivals.ts';
import type { StagedFile } from '../landing/plan-arrivals.ts';
import type { BronzeTable } from './bronze-table.ts';

export interface SourceReads {
  /** The staged files that join the ledger, by `seq`. */
  standing: Map<number, StagedFile>;
  /** With the reason for each. */
  rejected: Map<StagedFile, string>;
  /** All of the lake's, with those that join. */
  files: LedgerFile[];
}

/**
 * Has a source's tables read the files in force that they lack, and judges the new ones. A rejected
 * file replaces nothing, and its duplicate then takes its turn, so after each rejection the
 * files in force are worked out again.
 */
export async function* planSourceReads(
  {
    pipeline,
    source,
    ledger,
  }: { pipeline: CompiledPipeline; source: CompiledSource; ledger: readonly LedgerEntry[] },
  tables: readonly BronzeTable[],
  stagedFiles: readonly StagedFile[],
): Planner<SourceReads> {
  const standing = new Map(stagedFiles.map((staged) => [staged.arrival.seq, staged]));
  const rejected: SourceReads['rejected'] = new Map();
  const filesNow = (): LedgerFile[] =>
    ledgerFiles(
      [...ledger, ...[...standing.values()].map(({ arrival }) => arrival)],
      pipeline.sources,
    );
  const whereIs = ({ seq, archiveKey }: LedgerFile): string =>
    standing.get(seq)?.stagedKey ?? archiveKey;
  const scans = new Map(stagedFiles.map(({ arrival, scan }) => [arrival.seq, scan]));

  async function* findRejections(
    table: BronzeTable,
    files: readonly LedgerFile[],
  ): Planner<Map<LedgerFile, string>> {
    const read = (some: readonly LedgerFile[]): Planner<Map<LedgerFile, string>> =>
      table.readMissing(some, whereIs, scans);
    const unread = yield* read(filesFor(table.table, files));
    // The first table has the rows of every file that the others have.
    if (unread.size || table !== tables[0] || !standing.size) return unread;
    const own = files.filter(
      (file) => file.source === source.name && !['withdrawn', 'purged'].includes(file.state),
    );
    const isNew = ({ seq }: LedgerFile): boolean => standing.has(seq);
    return new Map(
      yield* judgeArrivals({ pipeline, source, files: own, isNew, table, read, whereIs }),
    );
  }

  let files = filesNow();
  for (const table of tables) {
    for (
      let found = yield* findRejections(table, files);
      found.size;
      found = yield* findRejections(table, files)
    ) {
      for (const [file, reason] of found) {
        rejected.set(standing.get(file.seq) ?? unreadable(file, reason), reason);
        standing.delete(file.seq);
      }
      files = filesNow();
    }
  }
  return { standing, rejected, files };
}

function unreadable({ path, archiveKey }: LedgerFile, reason: string): never {
  throw new CrisolError(
    `The archived file ${path} (${archiveKey}) cannot be read as its source is now declared: ${reason}\n` +
      `Change the declaration, or take the file out with: crisol files withdraw "${path}"`,
  );
}
