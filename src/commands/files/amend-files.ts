import { readLedger } from '../../lake/ledger/ledger.ts';
import { type LedgerFile, ledgerFiles, onceEach } from '../../lake/ledger/ledger-files.ts';
import { DASHBOARDS_REPORT, LANDING } from '../../lake/object-keys.ts';
import type { Release } from '../../lake/releases/release.ts';
import type { RunRecord } from '../../lake/run-record.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { resolveParams } from '../../pipeline/declare/params.ts';
import { loadPipeline } from '../../pipeline/load/load.ts';
import { type LocalRun, runLocally } from '../../run/drivers/local-driver.ts';
import { mergeRounds } from '../../run/drivers/merge-rounds.ts';
import { checkOptions } from '../../run/lifecycle/selection.ts';
import { RunOptions } from '../../run/options.ts';
import { type Place, projectFolder, withWorkspace } from '../place.ts';
import { amendRelease, refreshReport } from '../releases/amend-release.ts';
import { hasPipeline } from '../require-lake.ts';
import {
  type AmendRequest,
  canAmend,
  type FileAmendment,
  remaining,
  targetOf,
  widened,
} from './choose-files.ts';
import { ledgerAmendment } from './ledger-amendment.ts';

export interface AmendedFile {
  path: string;
  /** Null for a file that is not in the ledger. */
  seq: number | null;
  outcome: 'withdrawn' | 'restored' | 'purged' | 'set aside';
}

export interface FilesAmended {
  files: AmendedFile[];
  /** The release that changed the ledger, if any did. */
  release: number | null;
  warnings: string[];
  /** The run that brought the tables in line. There is none while publishing is paused. */
  run?: RunRecord;
}

const KINDS = { withdraw: 'withdrawal', restore: 'restoration', purge: 'purge' } as const;
const OUTCOMES = { withdraw: 'withdrawn', restore: 'restored', purge: 'purged' } as const;

/**
 * Withdraws, restores or purges files, then runs the project's pipeline with the latest release's
 * parameters. Away from any project, it runs that release's pipeline.
 */
export async function amendFiles(
  request: Place &
    AmendRequest &
    Partial<Pick<RunOptions, 'allow' | 'publish'>> &
    Pick<LocalRun, 'onProgress' | 'signal'>,
): Promise<FilesAmended> {
  const { allow, publish, onProgress, signal } = request;
  return withWorkspace(request, async (workspace) => {
    const { lake } = workspace;
    const latest = await lake.latestRelease();
    // All that can be wrong with the call is found before the ledger changes.
    const isLakeAlone = latest && request.project === undefined && !hasPipeline(request);
    const pipeline = await (isLakeAlone
      ? lake.pipeline(latest.pipeline)
      : loadPipeline(projectFolder(request)));
    const options = RunOptions.parse({ allow, publish, offline: true });
    checkOptions(pipeline, options);
    const carried = Object.entries(latest?.params ?? {}).filter(
      ([name]) => name in pipeline.params,
    );
    const params = latest && (await resolveParams(pipeline, Object.fromEntries(carried)));
    const amended = await amendLedger(workspace, request);
    if (!params || latest?.paused || amended.release === null) {
      return { ...amended, warnings: [...amended.warnings, ...(await refreshReport(workspace))] };
    }
    return {
      ...amended,
      run: mergeRounds(
        await runLocally(workspace, { pipeline, params, options, onProgress, signal }),
      ),
    };
  });
}

/** Changes the ledger, and no table's rows: those that it affects are marked stale. */
export async function amendLedger(
  workspace: Workspace,
  request: AmendRequest,
): Promise<FilesAmended> {
  const { amendment } = request;
  const known = await filesOf(workspace, await workspace.lake.latestRelease());
  const targets = await Promise.all(
    [...new Set(request.files)].map((name) =>
      targetOf(workspace, known, name.replace(/^landing\//, ''), request),
    ),
  );
  const chosen = widened(
    known,
    targets.flatMap(({ archived }) => archived),
    request,
  );
  const release = chosen.length ? await record(workspace, chosen, amendment) : undefined;
  const outcome = OUTCOMES[amendment];
  const files: AmendedFile[] = chosen.map(({ path, seq }) => ({ path, seq, outcome }));
  if (amendment === 'purge') await deleteOriginals(workspace, chosen);
  for (const { path, amendLoose } of targets) {
    if (!amendLoose) continue;
    await amendLoose();
    files.push({ path, seq: null, outcome: amendment === 'withdraw' ? 'set aside' : outcome });
  }
  return { files, release: release?.number ?? null, warnings: remaining(known, chosen, amendment) };
}

async function filesOf({ lake }: Workspace, release: Release | undefined): Promise<LedgerFile[]> {
  if (!release) return [];
  const { sources } = await lake.pipeline(release.pipeline);
  return onceEach(ledgerFiles(await readLedger(lake, release.ledger), sources));
}

function record(
  workspace: Workspace,
  files: readonly LedgerFile[],
  amendment: FileAmendment,
): Promise<Release | undefined> {
  const numbers = new Set(files.map(({ seq }) => seq));
  // A run may just have taken the same file again, under an original that a purge will delete.
  const originals = new Set(amendment === 'purge' ? files.map(({ archiveKey }) => archiveKey) : []);
  return amendRelease(workspace, async (base) => {
    const due = (await filesOf(workspace, base)).filter(
      (file) =>
        (numbers.has(file.seq) || originals.has(file.archiveKey)) && canAmend(file, amendment),
    );
    if (!due[0]) return undefined;
    const entries = due.map(({ seq }) => ({ kind: KINDS[amendment], of: seq }));
    const note = `${OUTCOMES[amendment]} ${due.length === 1 ? due[0].path : `${due.length} files`}`;
    return ledgerAmendment(workspace, base, entries, note);
  });
}

/** After the commit, so that no release in force names an original that is gone. */
async function deleteOriginals({ store }: Workspace, files: readonly LedgerFile[]): Promise<void> {
  if (files.length)
    await store.delete([...files.map(({ archiveKey }) => archiveKey), DASHBOARDS_REPORT]);
  for (const { path, landingVersion } of files)
    await store.deleteIfVersion(LANDING + path, landingVersion);
}
