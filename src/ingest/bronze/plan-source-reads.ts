import { CrisolError } from '../../errors.ts';
import type { LedgerEntry } from '../../lake/ledger/ledger.ts';
import { type SourceFile, sourceFiles } from '../../lake/ledger/source-files.ts';
import { filesFor } from '../../lake/releases/staleness.ts';
import type { Planner } from '../../lake/tasks/task.ts';
import type { CompiledPipeline } from '../../pipeline/compiled.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import { judgeArrivals } from '../judge/judge-arrivals.ts';
import type { Candidate } from '../landing/plan-arrivals.ts';
import type { BronzeTable } from './bronze-table.ts';

export interface SourceReads {
  /** The candidates that join the ledger, by `seq`. */
  standing: Map<number, Candidate>;
  /** With the reason for each. */
  rejected: Map<Candidate, string>;
  /** All of the lake's, with those that join. */
  files: SourceFile[];
}

/**
 * Has a source's tables read the files in force that they lack, and judges the new ones. A rejected
 * candidate replaces nothing, and its duplicate then takes its turn, so after each rejection the
 * files in force are worked out again.
 */
export async function* planSourceReads(
  {
    pipeline,
    source,
    ledger,
  }: { pipeline: CompiledPipeline; source: CompiledSource; ledger: readonly LedgerEntry[] },
  tables: readonly BronzeTable[],
  candidates: readonly Candidate[],
): Planner<SourceReads> {
  const standing = new Map(candidates.map((candidate) => [candidate.arrival.seq, candidate]));
  const rejected: SourceReads['rejected'] = new Map();
  const filesNow = (): SourceFile[] =>
    sourceFiles(
      [...ledger, ...[...standing.values()].map(({ arrival }) => arrival)],
      pipeline.sources,
    );
  const whereIs = ({ seq, archiveKey }: SourceFile): string =>
    standing.get(seq)?.stagedKey ?? archiveKey;
  const scans = new Map(candidates.map(({ arrival, scan }) => [arrival.seq, scan]));

  async function* findRejections(
    table: BronzeTable,
    files: readonly SourceFile[],
  ): Planner<Map<SourceFile, string>> {
    const read = (some: readonly SourceFile[]): Planner<Map<SourceFile, string>> =>
      table.readMissing(some, whereIs, scans);
    const unread = yield* read(filesFor(table.table, files));
    // The first table has the rows of every file that the others have.
    if (unread.size || table !== tables[0] || !standing.size) return unread;
    const own = files.filter(
      (file) => file.source === source.name && !['withdrawn', 'purged'].includes(file.state),
    );
    const isNew = ({ seq }: SourceFile): boolean => standing.has(seq);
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

function unreadable({ path, archiveKey }: SourceFile, reason: string): never {
  throw new CrisolError(
    `The archived file ${path} (${archiveKey}) cannot be read as its source is now declared: ${reason}\n` +
      `Change the declaration, or take the file out with: crisol files withdraw "${path}"`,
  );
}
