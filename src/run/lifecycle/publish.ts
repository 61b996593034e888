// Decides what becomes of a run's draft. If nothing changed, there is no release. If a check
// failed, the run is a preview, or publishing is paused, the draft is kept only for `query --run`.
// Otherwise the originals are archived, everything is flushed, and the release is committed.

import { fingerprint } from '../../fingerprint.ts';
import { archive } from '../../ingest/landing/tidy-landing.ts';
import { EMPTY_LEDGER, extendLedger } from '../../lake/ledger/ledger.ts';
import { candidateKey } from '../../lake/object-keys.ts';
import { commit, nextRelease } from '../../lake/releases/commit.ts';
import { CheckResult, type Release } from '../../lake/releases/release.ts';
import { pagesOfKeys } from '../../lake/tables/file-list.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { objectKeysOf } from '../../storage/object-store.ts';
import { clearForNewMarks } from '../records/clear-records.ts';
import type { Ending } from '../records/record.ts';
import type { Plan } from './plan.ts';
import type { Work } from './plan-run.ts';
import { strictRefusal } from './strict.ts';

const OLD_STATISTICS =
  'A column has become sensitive. Earlier releases still have its values in their statistics, ' +
  'until "crisol vacuum --keep 1 --min-age 0" deletes them.';

/**
 * The audit's verdict and, if it allows, the commit. `inForce` is the release that the run leaves
 * in force.
 */
export async function publish(
  workspace: Workspace,
  plan: Plan,
  work: Work,
): Promise<{ ending: Ending; inForce?: Release } | 'conflict'> {
  const { lake, store } = workspace;
  const { base } = work.draft;
  const block = reasonToBlock(plan, work);
  if (
    !block &&
    base &&
    !differs(base, plan, work) &&
    !plan.options.preview &&
    !plan.previewBecause
  ) {
    return { ending: { status: 'unchanged' }, inForce: base };
  }

  const written = await work.draft.save();
  const release = await assemble(workspace, plan, work);
  const withheld = reasonToWithhold(plan, base, block);
  if (withheld) {
    await lake.putJson(candidateKey(plan.runId), release);
    return { ending: withheld };
  }
  const archived = await archive(store, work.intake.accepted);
  // Landing is cleared after the commit, so all that the release names must be on disk before it.
  const named = [
    ...written,
    ...archived,
    release.pipeline,
    ...objectKeysOf(release.ledger.segments),
  ];
  for await (const objectKeys of pagesOfKeys(lake, named)) await store.flush(objectKeys);
  const hasNewMarks = !release.against && (await clearForNewMarks(lake, base, release));
  if ((await commit(workspace, release)) === 'conflict') return 'conflict';
  const message = hasNewMarks && base ? OLD_STATISTICS : undefined;
  return { ending: { status: 'published', release: release.number, message }, inForce: release };
}

/**
 * Data growing old changes a check's status but not its fingerprint, and is no reason for a
 * release.
 */
function differs(
  base: Release,
  { pipeline, params }: Plan,
  { draft, checks, intake, migrated }: Work,
): boolean {
  const marks = (results: readonly CheckResult[]): string[] =>
    results.map((result) => result.fingerprint);
  const before = fingerprint([base.pipeline, base.params, base.tables, marks(base.checks)]);
  return (
    intake.accepted.length > 0 ||
    migrated !== undefined ||
    before !== fingerprint([pipeline, params, draft.tables, marks(checks)])
  );
}

async function assemble(
  { lake }: Workspace,
  plan: Plan,
  { draft, checks, intake, migrated }: Work,
): Promise<Release> {
  const { base } = draft;
  const head = base?.ledger ?? EMPTY_LEDGER;
  const allowed = checks.filter(
    ({ name, status }) =>
      status === 'allowed' && plan.options.allow.some((given) => name.endsWith(given)),
  );
  return nextRelease(base, {
    at: new Date(Math.max(Date.now(), Date.parse(plan.clock))).toISOString(),
    kind: 'run',
    runId: plan.runId,
    note: allowed.length ? `allowed ${allowed.map(({ name }) => name).join(', ')}` : undefined,
    pipeline: plan.pipeline,
    params: plan.params,
    processDate: plan.processDate,
    ledger: await extendLedger(lake, migrated ? { ...head, segments: [] } : head, [
      ...(migrated ?? []),
      ...intake.accepted.map(({ arrival }) => arrival),
    ]),
    tables: draft.tables,
    checks: checks.map((check) => CheckResult.parse(check)),
    paused: base?.paused ?? false,
    keptFrom: base?.keptFrom ?? 1,
  });
}

function reasonToBlock(plan: Plan, work: Work): string | undefined {
  const { base } = work.draft;
  const failed = work.checks.filter(({ status }) => status === 'failed').map(({ name }) => name);
  const stays = base ? `Release ${base.number} stays in force` : 'Nothing was published';
  const left = base?.against ? '' : `${stays}, and the new files stay in landing. `;
  const byChecks =
    `${failed.join(', ')} failed. ${left}` +
    'Mend the cause and run again, or let it through once with ' +
    `${failed.map((name) => `--allow ${name}`).join(' ')}.`;
  const reasons = [failed.length ? byChecks : [], strictRefusal(plan, work) ?? []].flat();
  return reasons.join('\n') || undefined;
}

function reasonToWithhold(
  { options, previewBecause, repeats, isErasure }: Plan,
  base: Release | undefined,
  block: string | undefined,
): Ending | undefined {
  if (block) return { status: 'blocked', message: block, repeats };
  if (options.preview || previewBecause) return { status: 'previewed', message: previewBecause };
  if (base?.paused && !isErasure)
    return {
      status: 'paused',
      message:
        'Publishing is paused since a rollback. Once the cause is mended, run "crisol resume".',
    };
  return undefined;
}
