// An erasure takes one person's records, the subject's, out of the whole lake:
//
//   1. Find the source files that hold them, and copy each without them.      record-finder.ts
//   2. Put the copies in the files' places.                                   replace-files.ts
//   3. Rebuild the tables, and go back to 1 if a run has taken more files.
//   4. Delete or redact everything that was written before.                   sweep.ts
//   5. Search the lake's bytes, and report any object that still quotes them. search-lake.ts
//
// Each step can be repeated. After step 2 no source file shows that work is left, so a marker
// object, which says nothing of the person, stays in the lake until step 4 is done.
import { CrisolError, UsageError } from '../../errors.ts';
import { Subject } from '../../ingest/erase/subject.ts';
import { HeaderMatcher } from '../../ingest/read/headers.ts';
import type { LedgerFileState } from '../../lake/ledger/ledger-files.ts';
import { UNFINISHED_ERASURE } from '../../lake/object-keys.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { didYouMean } from '../../pipeline/compile/nearest.ts';
import type { CompiledSource } from '../../pipeline/declare/source.ts';
import { loadPipeline } from '../../pipeline/load/load.ts';
import { type LocalRun, runLocally } from '../../run/drivers/local-driver.ts';
import { erasureRunOf } from '../../run/lifecycle/erasure-run.ts';
import { RunOptions } from '../../run/options.ts';
import { type Place, projectFolder, withWorkspace } from '../place.ts';
import { hasPipeline } from '../require-lake.ts';
import { type Holder, RecordFinder, releasedSources } from './record-finder.ts';
import { replaceFiles } from './replace-files.ts';
import { searchLake } from './search-lake.ts';
import { sweep } from './sweep.ts';

export interface EraseRequest
  extends Pick<LocalRun, 'onProgress'>,
    Partial<Pick<RunOptions, 'quietMs'>> {
  /** A column of the source files, declared or not. */
  column: string;
  value: string;
  /** Only search. */
  dryRun?: boolean;
  /** Is shown what was found, before anything changes. Without it, the erasure goes ahead. */
  confirm?: (found: Erased) => Promise<boolean>;
}

export interface ErasedFile {
  path: string;
  /** Null for a file that is not in the ledger. */
  seq: number | null;
  state: LedgerFileState | 'waiting' | 'rejected';
  records: number;
  /** How many of its headers quote the value. */
  headers: number;
}

export interface Erased {
  /** `found` has changed nothing: it is a dry run, or was not confirmed. */
  status: 'erased' | 'found' | 'not found';
  files: ErasedFile[];
  unreadable: { objectKey: string; reason: string }[];
  /** Their rows stay, even those that a key ties to the person. */
  sourcesWithoutColumn: string[];
  /** Whether the lake is searched for the value everywhere, or only in columns of that name. */
  searchesEverywhere: boolean;
  /**
   * The keys of the objects that still hold the value. A search alone (`found`) looks for them only
   * if no source file holds it.
   */
  remains: string[];
  /** The checks that fail without the records, and were let through. */
  allowedChecks: string[];
  warnings: string[];
}

/**
 * Erases the records in which a column has a value from the whole lake, for good. It needs no
 * project.
 */
export function erase(request: Place & EraseRequest): Promise<Erased> {
  return withWorkspace(request, async (workspace) => {
    const sources = hasPipeline(request)
      ? (await loadPipeline(projectFolder(request))).sources
      : [];
    return eraseFromLake(workspace, request, sources);
  });
}

export function eraseFromLake(
  workspace: Workspace,
  request: EraseRequest,
  projectSources: readonly CompiledSource[] = [],
): Promise<Erased> {
  const { store } = workspace;
  const subject = new Subject(request.column, request.value);
  const { quietMs } = RunOptions.parse({ quietMs: request.quietMs });
  return workspace.withScratch(async (scratch) => {
    const finder = new RecordFinder(workspace, subject, projectSources, scratch, quietMs);
    let holders = await finder.find();
    const isDue = holders.length > 0 || (await store.head(UNFINISHED_ERASURE)) !== undefined;
    const sources = projectSources.length ? projectSources : await releasedSources(workspace);
    const without = sources.filter(
      ({ name, columns }) =>
        !finder.sourcesWithColumn.has(name) &&
        !new HeaderMatcher(columns).columnsFor(subject.column, false).length,
    );
    if (!isDue && !finder.sourcesWithColumn.size && without.length === sources.length)
      throw noColumn(subject, sources);
    const found: Erased = {
      status: 'found',
      files: holders.flatMap(filesOf),
      unreadable: [...finder.unreadable].map(([objectKey, reason]) => ({ objectKey, reason })),
      sourcesWithoutColumn: without.map(({ name }) => name),
      searchesEverywhere: subject.isDistinctive,
      // Earlier releases may hold the rows of a file that was purged.
      remains: isDue ? [] : await searchLake(workspace, subject),
      allowedChecks: [],
      warnings: [],
    };
    if (!isDue && !found.remains.length) return { ...found, status: 'not found' };
    if (request.dryRun || (request.confirm && !(await request.confirm(found)))) return found;

    await store.put(UNFINISHED_ERASURE, '{}');
    await store.flush([UNFINISHED_ERASURE]);
    const erased: Erased = { ...found, status: 'erased', files: [] };
    // A run may meanwhile have moved a file from landing to the archive, so search until none is
    // left.
    do {
      if (holders.length) await replaceFiles(workspace, holders);
      erased.files.push(...holders.flatMap(filesOf));
      erased.allowedChecks.push(...(await rebuild(workspace, request)));
      holders = await finder.find();
    } while (holders.length);
    const warnings = await sweep(workspace, subject);
    await store.delete([UNFINISHED_ERASURE]);
    return { ...erased, warnings, remains: await searchLake(workspace, subject) };
  });
}

function noColumn({ column }: Subject, sources: readonly CompiledSource[]): UsageError {
  const names = sources.flatMap(({ columns }) => columns.map(({ name }) => name));
  const hint = didYouMean(column, names) || ' Name it as the source or its files do.';
  return new UsageError(`No source has a column "${column}".${hint}`);
}

function filesOf({ path, place, arrivals, records, headers }: Holder): ErasedFile[] {
  const files = place === 'archive' ? arrivals : [{ path, seq: null, state: place }];
  return files.map(({ path, seq, state }) => ({ path, seq, state, records, headers }));
}

/** Gives the checks that it let through. */
async function rebuild(workspace: Workspace, { onProgress }: EraseRequest): Promise<string[]> {
  const release = await workspace.lake.latestRelease();
  if (!release) return [];
  const run = { ...(await erasureRunOf(workspace.lake, release)), isErasure: true, onProgress };
  const record = (await runLocally(workspace, run)).at(-1);
  if (record?.status !== 'published' && record?.status !== 'unchanged') {
    throw new CrisolError(
      `The erasure is not finished, since the tables could not be rebuilt: ${record?.message}\n` +
        'Mend the cause, publish with "crisol run", and repeat the erasure.',
    );
  }
  const wasAllowed = (name: string): boolean =>
    release.checks.some((check) => check.name === name && check.status === 'allowed');
  return record.checks
    .filter(({ name, status }) => status === 'allowed' && !wasAllowed(name))
    .map(({ name }) => name);
}
