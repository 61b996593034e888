import { type Arrival, rowAllowance } from '../../lake/ledger/ledger.ts';
import type { LedgerFile } from '../../lake/ledger/ledger-files.ts';
import { archiveKey } from '../../lake/object-keys.ts';
import type { Release } from '../../lake/releases/release.ts';
import type { FileReport } from '../../lake/run-record.ts';
import { batches, perform, together } from '../../lake/tasks/planning.ts';
import type { Planner, TaskSizes } from '../../lake/tasks/task.ts';
import { matchSource } from '../../pipeline/declare/name-pattern.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import { inNameDateOrder } from '../judge/name-dates.ts';
import type { Scan } from '../read/specs.ts';
import { type LandingFile, labelOf } from './landing.ts';
import { stageTask } from './stage-task.ts';

export interface Landing {
  drops: readonly LandingFile[];
  sources: readonly CompiledSource[];
  /** The sources whose files this run takes. Only a run that takes all rejects a file that is nobody's. */
  taking: ReadonlySet<string>;
  ledger: Release['ledger'];
  clock: string;
  processDate: string;
  stagingPrefix: string;
  sizes: TaskSizes;
}

/** A staged file that joins the ledger if it can be read. */
export interface StagedFile {
  drop: LandingFile;
  arrival: Arrival;
  stagedKey: string;
  scan?: Scan;
}

/** What became of a file in landing. */
export interface Verdict {
  drop: LandingFile;
  report: FileReport;
}

const CHANGED = 'it changed while it was being copied';

const FILES_PER_TASK = 500;

/** Sorts landing into files that may join the ledger, and those whose fate is known without reading them. */
export async function* planArrivals(
  landing: Landing,
  known: readonly LedgerFile[],
): Planner<{ stagedFiles: StagedFile[]; verdicts: Verdict[] }> {
  const { sources, taking, sizes } = landing;
  const lastOfName = new Map(known.map((file) => [file.path, file]));
  const verdicts: Verdict[] = [];
  const decide = (
    drop: LandingFile,
    source: string | null,
    outcome: FileReport['outcome'],
    detail: string,
  ): number => verdicts.push({ drop, report: { path: drop.path, source, outcome, detail } });

  const taken: { drop: LandingFile; source: string; fileDate: string | null }[] = [];
  for (const drop of landing.drops) {
    const match = drop.problem ? { problem: drop.problem } : matchSource(sources, drop.path);
    const last = lastOfName.get(drop.path);
    if (last?.landingVersion === drop.version)
      decide(drop, last.source, 'duplicate', 'an earlier run had taken it already');
    else if (!('problem' in match))
      taken.push(
        ...(taking.has(match.source.name)
          ? [{ drop, source: match.source.name, fileDate: match.fileDate }]
          : []),
      );
    else if (taking.size === sources.length) decide(drop, null, 'rejected', match.problem);
  }

  // By path, "01-04-2025" would come before "15-03-2025", and the older file would win.
  const fresh = inNameDateOrder(
    taken,
    ({ drop }) => drop.path,
    ({ source, fileDate }) => `${source} ${fileDate}`,
  );

  const weigh = ({ drop }: (typeof fresh)[number]): number =>
    Math.max(drop.bytes, sizes.splitBytes / FILES_PER_TASK);
  const tasks = batches(fresh, weigh, sizes.splitBytes).map((batch) => {
    const drops = batch.map(({ drop }) => drop);
    const { splitBytes } = sizes;
    // A file of that size is alone in its batch.
    const large = batch.find(({ drop }) => drop.bytes > splitBytes);
    const source = sources.find(({ name }) => name === large?.source);
    return perform(stageTask, 'bronze', labelOf(drops), {
      drops,
      prefix: landing.stagingPrefix,
      splitting: source && { source, splitBytes },
    });
  });
  const copies = (yield* together(tasks)).flat();

  const erased = new Set(
    known.filter(({ state }) => state === 'purged').map((file) => file.archiveKey),
  );
  const stagedFiles: StagedFile[] = [];
  let { lastSeq: seq, nextPosition: position } = landing.ledger;
  for (const [index, { drop, source }] of fresh.entries()) {
    const copy = copies[index];
    if (!copy) decide(drop, source, 'waiting', CHANGED);
    else if (repeats(lastOfName.get(drop.path), copy.hash))
      decide(drop, source, 'duplicate', 'it was sent before, with the same bytes');
    else {
      const { path, bytes, version: landingVersion } = drop;
      const { hash, objectKey: stagedKey, scan } = copy;
      const place = {
        seq: ++seq,
        at: landing.clock,
        position,
        archiveKey: freshKey(
          archiveKey(path, landing.processDate, hash, landing.ledger),
          hash,
          seq,
          erased,
        ),
      };
      stagedFiles.push({
        drop,
        stagedKey,
        scan,
        arrival: { kind: 'arrival', path, hash, bytes, landingVersion, ...place },
      });
      position += rowAllowance(bytes);
    }
  }
  return { stagedFiles, verdicts };
}

/** Whether sending these bytes under the name of `last` would change nothing at all, so that it needs no entry. */
function repeats(last: LedgerFile | undefined, hash: string): boolean {
  const standing = last?.state === 'duplicate' ? last.because : last;
  if (!standing || (last?.hash !== hash && last?.copy?.hash !== hash)) return false;
  return (
    standing.state === 'in force' || (standing.state === 'superseded' && standing.fileDate !== null)
  );
}

/** A purge deletes its original after its commit, perhaps much later, so that key is never used again. */
function freshKey(
  objectKey: string,
  hash: string,
  seq: number,
  erased: ReadonlySet<string>,
): string {
  return erased.has(objectKey)
    ? objectKey.replace(`.${hash.slice(0, 16)}`, `$&-${seq}`)
    : objectKey;
}
