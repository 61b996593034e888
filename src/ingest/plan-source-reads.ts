import { CrisolError } from '../errors.ts';
import type { Arrival } from '../lake/ledger.ts';
import type { FileReport } from '../lake/run-record.ts';
import type { SourceFile } from '../lake/source-files.ts';
import type { Planner } from '../lake/task.ts';
import type { BronzeTable } from './bronze-table.ts';
import type { Candidate } from './plan-arrivals.ts';

export interface SourceReads {
  /** The candidates that join the ledger, by `seq`. */
  standing: Map<number, Candidate>;
  leftOut: Map<Candidate, Pick<FileReport, 'outcome' | 'detail'>>;
  /** All of the lake's, with those that join. */
  files: SourceFile[];
}

/**
 * Has a source's tables read the files in force that they lack. A candidate that is left out replaces nothing, and its
 * duplicate then takes its turn, so `filesWith` works out the files in force again.
 */
export async function* planSourceReads(
  tables: readonly BronzeTable[],
  candidates: readonly Candidate[],
  filesWith: (arrivals: readonly Arrival[]) => SourceFile[],
): Planner<SourceReads> {
  const standing = new Map(candidates.map((candidate) => [candidate.arrival.seq, candidate]));
  const leftOut: SourceReads['leftOut'] = new Map();
  const leaveOut = (candidate: Candidate, outcome: FileReport['outcome'], detail: string): void => {
    leftOut.set(candidate, { outcome, detail });
    standing.delete(candidate.arrival.seq);
  };
  const filesNow = (): SourceFile[] => filesWith([...standing.values()].map(({ arrival }) => arrival));
  const whereIs = ({ seq, archiveKey }: SourceFile): string => standing.get(seq)?.stagedKey ?? archiveKey;
  const scans = new Map(candidates.map(({ arrival, scan }) => [arrival.seq, scan]));

  let files = filesNow();
  for (const table of tables) {
    for (let rejections = yield* table.readMissing(files, whereIs, scans); rejections.size; ) {
      for (const [file, detail] of rejections)
        leaveOut(standing.get(file.seq) ?? unreadable(file, detail), 'rejected', detail);
      files = filesNow();
      rejections = yield* table.readMissing(files, whereIs, scans);
    }
  }
  return { standing, leftOut, files };
}

function unreadable({ path, archiveKey }: SourceFile, reason: string): never {
  throw new CrisolError(
    `The archived file ${path} (${archiveKey}) cannot be read as its source is now declared: ${reason}\n` +
      `Change the declaration, or take the file out with: crisol files withdraw "${path}"`,
  );
}
