import { CrisolError } from '../errors.ts';
import type { Arrival } from '../lake/ledger.ts';
import { LANDING } from '../lake/object-keys.ts';
import { together } from '../lake/planning.ts';
import type { FileReport } from '../lake/run-record.ts';
import type { SourceFile } from '../lake/source-files.ts';
import type { Planner } from '../lake/task.ts';
import type { BronzeTable } from './bronze-table.ts';
import { planLateCopies } from './late-copies.ts';
import { type Candidate, CHANGED } from './plan-arrivals.ts';
import type { Whereabouts } from './read/specs.ts';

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
  const whereIs = ({ seq, archiveKey }: SourceFile): Whereabouts => {
    const candidate = standing.get(seq);
    return candidate ? whereaboutsOf(candidate) : { objectKey: archiveKey };
  };
  const scans = new Map(candidates.map(({ arrival, scan }) => [arrival.seq, scan]));

  let files = filesNow();
  async function* readAll(): Planner<undefined> {
    for (const table of tables) {
      for (let rejections = yield* table.readMissing(files, whereIs, scans); rejections.size; ) {
        for (const [file, detail] of rejections)
          leaveOut(standing.get(file.seq) ?? unreadable(file, detail), 'rejected', detail);
        files = filesNow();
        rejections = yield* table.readMissing(files, whereIs, scans);
      }
    }
  }
  const due = candidates.filter(({ isCopyDue }) => isCopyDue);
  const [changed] = yield* together([planLateCopies(due), readAll()]);
  if (changed?.length) {
    for (const candidate of changed) leaveOut(candidate, 'waiting', CHANGED);
    files = filesNow();
    yield* readAll();
  }
  return { standing, leftOut, files };
}

function whereaboutsOf({ stagedKey, isCopyDue, drop: { path, version } }: Candidate): Whereabouts {
  return { objectKey: stagedKey, ...(isCopyDue && { original: { objectKey: LANDING + path, version } }) };
}

function unreadable({ path, archiveKey }: SourceFile, reason: string): never {
  throw new CrisolError(
    `The archived file ${path} (${archiveKey}) cannot be read as its source is now declared: ${reason}\n` +
      `Change the declaration, or take the file out with: crisol files withdraw "${path}"`,
  );
}
