import { type Arrival, rowAllowance } from '../../lake/ledger/ledger.ts';
import { groupBy, type LedgerFile } from '../../lake/ledger/ledger-files.ts';
import { archiveKey } from '../../lake/object-keys.ts';
import { FORMAT, type Release } from '../../lake/releases/release.ts';
import type { FileReport } from '../../lake/run-record.ts';
import { batches, perform, together } from '../../lake/tasks/planning.ts';
import type { Planner, TaskSizes } from '../../lake/tasks/task.ts';
import { matchSource, type NameMatch } from '../../pipeline/declare/name-pattern.ts';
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
  sources: CompiledSource[];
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
  const byPath = groupBy(known, ({ path }) => path);
  /** The latest file of a name, in each of its sources. */
  const lastOfName = (path: string): LedgerFile[] =>
    byPath.get(path)?.filter(({ seq }, _, all) => seq === all.at(-1)?.seq) ?? [];
  const verdicts: Verdict[] = [];
  const decide = (
    drop: LandingFile,
    fed: readonly CompiledSource[],
    outcome: FileReport['outcome'],
    detail: string,
  ): number =>
    verdicts.push({ drop, report: { path: drop.path, source: namesOf(fed), outcome, detail } });

  const taken: ({ drop: LandingFile } & NameMatch)[] = [];
  for (const drop of landing.drops) {
    const match = drop.problem ? { problem: drop.problem } : matchSource(sources, drop.path);
    const fed = 'problem' in match ? [] : match.sources;
    if (lastOfName(drop.path)[0]?.landingVersion === drop.version)
      decide(drop, fed, 'duplicate', 'an earlier run had taken it already');
    else if (!('problem' in match)) {
      if (fed.every(({ name }) => taking.has(name))) taken.push({ drop, ...match });
    } else if (taking.size === sources.length) decide(drop, [], 'rejected', match.problem);
  }

  // By path, "01-04-2025" would come before "15-03-2025", and the older file would win.
  const fresh = inNameDateOrder(
    taken,
    ({ drop }) => drop.path,
    (file) => `${namesOf(file.sources)} ${file.fileDate}`,
  );

  const weigh = ({ drop }: (typeof fresh)[number]): number =>
    Math.max(drop.bytes, sizes.splitBytes / FILES_PER_TASK);
  const tasks = batches(fresh, weigh, sizes.splitBytes).map((batch) => {
    const drops = batch.map(({ drop }) => drop);
    const { splitBytes } = sizes;
    // A file of that size is alone in its batch.
    const large = batch.find(({ drop }) => drop.bytes > splitBytes);
    // Only a CSV is split, and it has no sheets or records for several sources to share.
    const source = large?.sources.length === 1 ? large.sources[0] : undefined;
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
  for (const [index, { drop, sources: fed }] of fresh.entries()) {
    const copy = copies[index];
    const last = lastOfName(drop.path);
    if (!copy) decide(drop, fed, 'waiting', CHANGED);
    else if (last.length && last.every((file) => repeats(file, copy.hash)))
      decide(drop, fed, 'duplicate', 'it was sent before, with the same bytes');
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
        sources: fed,
        stagedKey,
        scan,
        arrival: { kind: 'arrival', format: FORMAT, path, hash, bytes, landingVersion, ...place },
      });
      position += rowAllowance(bytes);
    }
  }
  return { stagedFiles, verdicts };
}

/** The `source` of a file's report. */
export function namesOf(sources: readonly CompiledSource[]): string | null {
  return sources.map(({ name }) => name).join(', ') || null;
}

/** Whether these bytes under the name of `last` would change nothing, and so need no entry. */
function repeats(last: LedgerFile, hash: string): boolean {
  const standing = last.state === 'duplicate' ? last.because : last;
  if (!standing || (last.hash !== hash && last.copy?.hash !== hash)) return false;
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
