// Which files a withdrawal, restoration or purge means.
import { UsageError } from '../../errors.ts';
import {
  eraseRejected,
  rejectedCopies,
  returnToLanding,
  withdrawWaiting,
} from '../../ingest/landing/loose-files.ts';
import type { LedgerFile } from '../../lake/ledger/ledger-files.ts';
import { LANDING } from '../../lake/object-keys.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { didYouMean } from '../../pipeline/compile/nearest.ts';
import { newRunId } from '../../run/lifecycle/begin.ts';
import type { ObjectStore } from '../../storage/object-store.ts';

export type FileAmendment = 'withdraw' | 'restore' | 'purge';

export interface AmendRequest {
  amendment: FileAmendment;
  /** Numbers in the ledger, or paths under landing/. A path means the latest file of that name. */
  files: readonly string[];
  /** Take every file that ever had the path, and every copy of those under another name. */
  all?: boolean;
}

/**
 * What one argument names: files in the ledger, and what to do to those of its name in landing/ or
 * rejected/.
 */
export interface Target {
  path: string;
  archived: LedgerFile[];
  amendLoose?: () => Promise<void>;
}

export async function targetOf(
  { store }: Workspace,
  known: readonly LedgerFile[],
  path: string,
  { amendment, all }: AmendRequest,
): Promise<Target> {
  const numbered = known.filter(({ seq }) => String(seq) === path);
  const named = numbered.length ? numbered : known.filter((file) => file.path === path);
  const archived =
    amendment === 'purge' ? await toPurge(store, named, all) : toAmend(named, amendment, all);

  const landed = numbered.length ? undefined : await store.head(LANDING + path);
  // A crash may have left in landing a file that the ledger has.
  const waiting = named.some(({ landingVersion }) => landingVersion === landed?.version)
    ? undefined
    : landed;
  const copies =
    numbered.length || amendment === 'withdraw' ? [] : await rejectedCopies(store, path);
  const setAside = copies.findLast(({ withdrawn }) => withdrawn);
  const loosely = (amendLoose: () => Promise<void>): Target => ({
    path,
    archived: all ? archived : [],
    amendLoose,
  });
  if (amendment === 'withdraw' && waiting)
    return loosely(() => withdrawWaiting(store, path, waiting.version, newRunId()));
  if (amendment === 'restore' && setAside)
    return loosely(() => returnToLanding(store, path, setAside));
  if (amendment === 'purge' && (waiting || copies.length)) {
    const amendLoose = async (): Promise<void> => {
      if (waiting) await store.deleteIfVersion(waiting.objectKey, waiting.version);
      await eraseRejected(store, copies);
    };
    const isLatest =
      waiting || copies.some(({ modifiedAt }) => modifiedAt > Date.parse(archived[0]?.at ?? '0'));
    return isLatest ? loosely(amendLoose) : { path, archived, amendLoose };
  }
  if (archived.length) return { path, archived };
  throw new UsageError(whyNot(path, named.at(-1), known));
}

function toAmend(
  named: readonly LedgerFile[],
  amendment: FileAmendment,
  all = false,
): LedgerFile[] {
  const eligible = named.filter((file) => canAmend(file, amendment));
  return all ? eligible : eligible.slice(-1);
}

/**
 * Repeating a purge that was cut short finishes it, and does not go on to an earlier file of the
 * same name.
 */
async function toPurge(
  store: ObjectStore,
  named: readonly LedgerFile[],
  all = false,
): Promise<LedgerFile[]> {
  if (all) return [...named];
  const purged = named.filter(({ state }) => state === 'purged');
  const originals = await Promise.all(purged.map(({ archiveKey }) => store.head(archiveKey)));
  const unfinished = purged.filter((_, index) => originals[index]);
  if (unfinished.length) return unfinished;
  return purged.length < named.length ? toAmend(named, 'purge') : purged.slice(-1);
}

export function canAmend({ state }: LedgerFile, amendment: FileAmendment): boolean {
  return (
    state !== 'purged' &&
    (amendment === 'purge' || (state === 'withdrawn') === (amendment === 'restore'))
  );
}

function whyNot(name: string, file: LedgerFile | undefined, known: readonly LedgerFile[]): string {
  const label = `${file?.path} (${file?.seq})`;
  if (file?.state === 'purged') return `${label} was purged. To have it again, drop it again.`;
  if (file) return `${label} is ${file.state === 'withdrawn' ? 'already' : 'not'} withdrawn.`;
  const paths = known.map(({ path }) => path);
  const inFolder = paths.find((path) => path.endsWith(`/${name}`));
  const hint = inFolder ? ` Did you mean "${inFolder}"?` : didYouMean(name, paths);
  const advice = hint || ' "crisol files" lists the ledger.';
  return `No file "${name}" is in the ledger or waiting.${advice}`;
}

/**
 * Adds the files that must go with the named ones. With `all`, those are their copies. In a purge,
 * they are also the arrivals of the same name and bytes, which may share one original.
 */
export function widened(
  known: readonly LedgerFile[],
  named: readonly LedgerFile[],
  { amendment, all }: AmendRequest,
): LedgerFile[] {
  const takesAlong = (file: LedgerFile, other: LedgerFile): boolean =>
    file.archiveKey === other.archiveKey || file.path === other.path
      ? file.hash === other.hash && (amendment === 'purge' || all === true)
      : all === true && isCopy(file, other);
  return known.filter(
    (other) =>
      named.includes(other) ||
      (canAmend(other, amendment) && named.some((file) => takesAlong(file, other))),
  );
}

/** With another date or branch in its name, a file of the same bytes says something else. */
function isCopy(a: LedgerFile, b: LedgerFile): boolean {
  return (
    a.hash === b.hash &&
    a.fileDate === b.fileDate &&
    JSON.stringify(a.parts) === JSON.stringify(b.parts)
  );
}

/** A warning for each file that was not chosen, and that the user may take to be gone too. */
export function remaining(
  known: readonly LedgerFile[],
  chosen: readonly LedgerFile[],
  amendment: FileAmendment,
): string[] {
  if (amendment === 'restore') return [];
  return known.flatMap((other) => {
    if (chosen.includes(other) || !canAmend(other, amendment)) return [];
    const label = `${other.path} (${other.seq})`;
    if (amendment === 'withdraw') {
      const returns =
        other.because && chosen.includes(other.because) && other.state === 'duplicate';
      return returns
        ? [`${label} has the same bytes, and takes over. Withdraw it too to take the rows out.`]
        : [];
    }
    if (chosen.some(({ hash }) => hash === other.hash))
      return [`${label} has the same bytes, and is not erased.`];
    return chosen.some(({ path }) => path === other.path)
      ? [`${label} has the same name, and is not erased.`]
      : [];
  });
}
