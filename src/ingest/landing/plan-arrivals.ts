// A file has three states on its way in. It is a `LandingFile` while it waits, and may still
// change. A run copies one version of it aside and hashes that, which makes it a `StagedFile`. If
// that can be read, the release that has its rows adds it to the ledger, where it is a
// `LedgerFile`.

import { groupBy } from '../../group-by.ts';
import { type Arrival, rowAllowance } from '../../lake/ledger/ledger.ts';
import type { LedgerFile } from '../../lake/ledger/ledger-files.ts';
import { archiveKey } from '../../lake/object-keys.ts';
import { FORMAT, type Release } from '../../lake/releases/release.ts';
import type { FileReport } from '../../lake/run-record.ts';
import { batches } from '../../lake/tasks/batches.ts';
import { perform, together } from '../../lake/tasks/planning.ts';
import type { Planner, TaskSizes } from '../../lake/tasks/task.ts';
import { matchSource, type NameMatch } from '../../pipeline/declare/name-pattern.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import { inNameDateOrder } from '../judge/name-dates.ts';
import type { Scan } from '../read/specs.ts';
import { type LandingFile, labelOf } from './landing.ts';
import { type StagedCopy, stageTask } from './stage-task.ts';

export interface Landing {
  drops: readonly LandingFile[];
  sources: readonly CompiledSource[];
  /**
   * The sources whose files this run takes. Only a run that takes all rejects a file that is
   * nobody's.
   */
  taking: ReadonlySet<string>;
  ledger: Release['ledger'];
  clock: string;
  processDate: string;
  stagingPrefix: string;
  sizes: TaskSizes;
}

/** A staged file that joins the ledger if it can be read. */
export interface StagedFile extends LandingFile {
  sources: CompiledSource[];
  arrival: Arrival;
  stagedKey: string;
  scan?: Scan;
}

/** What became of a file in landing. */
export interface Verdict {
  file: LandingFile;
  report: FileReport;
}

const FILES_PER_TASK = 500;

/**
 * Sorts landing into files that may join the ledger, and those whose fate is known without reading
 * them.
 */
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

  const taken: (LandingFile & NameMatch)[] = [];
  for (const file of landing.drops) {
    const match = file.problem ? { problem: file.problem } : matchSource(sources, file.path);
    const fed = 'problem' in match ? [] : match.sources;
    if (lastOfName(file.path)[0]?.landingVersion === file.version)
      verdicts.push(verdictOn(file, fed, 'duplicate', 'an earlier run had taken it already'));
    else if (!('problem' in match)) {
      if (fed.every(({ name }) => taking.has(name))) taken.push({ ...file, ...match });
    } else if (taking.size === sources.length)
      verdicts.push(verdictOn(file, [], 'rejected', match.problem));
  }
  // By path, "01-04-2025" would come before "15-03-2025", and the older file would win.
  const fresh = inNameDateOrder(taken, (file) => `${namesOf(file.sources)} ${file.fileDate}`);

  const { splitBytes } = sizes;
  const bytesOf = ({ bytes }: LandingFile): number => Math.max(bytes, splitBytes / FILES_PER_TASK);
  const dropped = fresh.filter(({ isSeed }) => !isSeed);
  const tasks = batches(dropped, bytesOf, splitBytes).map((batch) => {
    // A large file is alone in its batch. Only a CSV is split, and no sources share one of those.
    const [source, another] = batch.find(({ bytes }) => bytes > splitBytes)?.sources ?? [];
    return perform(stageTask, 'bronze', labelOf(batch), {
      files: batch.map(({ path, bytes, version }) => ({ path, bytes, version })),
      prefix: landing.stagingPrefix,
      splitting: source && !another ? { source, splitBytes } : undefined,
    });
  });
  const staged = (yield* together(tasks)).flat();
  const copies = new Map(dropped.map((file, index) => [file, staged[index]]));

  const purged = new Set(
    known.filter(({ state }) => state === 'purged').map((file) => file.archiveKey),
  );
  const stagedFiles: StagedFile[] = [];
  let { lastSeq: seq, nextPosition: position } = landing.ledger;
  for (const file of fresh) {
    const { path, bytes, version: landingVersion, sources: fed } = file;
    const copy: StagedCopy | undefined = file.isSeed
      ? { objectKey: landing.stagingPrefix + file.version, hash: file.version }
      : copies.get(file);
    const last = lastOfName(path);
    if (!copy)
      verdicts.push(verdictOn(file, fed, 'waiting', 'it changed while it was being copied'));
    else if (last.length && last.every((earlier) => repeats(earlier, copy.hash)))
      verdicts.push(verdictOn(file, fed, 'duplicate', 'it was sent before, with the same bytes'));
    else {
      const { hash, objectKey: stagedKey, scan } = copy;
      seq++;
      // A purge deletes its original after its commit, perhaps much later, so no key is used twice.
      const usual = archiveKey(path, landing.processDate, hash, landing.ledger);
      const key = purged.has(usual) ? usual.replace(`.${hash.slice(0, 16)}`, `$&-${seq}`) : usual;
      const place = { seq, at: landing.clock, position, archiveKey: key };
      stagedFiles.push({
        ...file,
        stagedKey,
        scan,
        arrival: { kind: 'arrival', format: FORMAT, path, hash, bytes, landingVersion, ...place },
      });
      position += rowAllowance(bytes);
    }
  }
  return { stagedFiles, verdicts };
}

export function verdictOn(
  file: LandingFile,
  sources: readonly CompiledSource[],
  outcome: FileReport['outcome'],
  detail: string,
): Verdict {
  return { file, report: { path: file.path, source: namesOf(sources), outcome, detail } };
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
