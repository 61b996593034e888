import { CrisolError, messageOf } from '../../errors.ts';
import { readLedger } from '../../lake/ledger/ledger.ts';
import { manifestsOf, withInputsAmong } from '../../lake/releases/input-links.ts';
import type { Release } from '../../lake/releases/release.ts';
import { markStale } from '../../lake/releases/staleness.ts';
import { damagedFilesOf } from '../../lake/tables/damaged-files.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { keptRelease } from '../../query/lake-view.ts';
import { writeExports } from '../../query/write-exports.ts';
import { type Place, withWorkspace } from '../place.ts';
import { amendRelease, refreshReport } from './amend-release.ts';

export interface RolledBack {
  /** The new release, and the one whose tables it has. */
  release: number;
  to: number;
  warnings: string[];
}

/**
 * Publishes the tables of release `to` again, with the present ledger, and pauses publishing until
 * `resume`.
 */
export function rollback(options: Place & { to: number }): Promise<RolledBack> {
  return withWorkspace(options, (workspace) => rollBackLake(workspace, options.to));
}

export async function rollBackLake(workspace: Workspace, to: number): Promise<RolledBack> {
  const { lake } = workspace;
  const release = (await amendRelease(workspace, async (base) => {
    const target = await keptRelease(lake, to);
    await refuseDamaged(workspace, target, base);
    const { pipeline, params, processDate, checks } = target;
    const bindings = { pipeline: await lake.pipeline(pipeline), params, processDate };
    // Vacuum may since have removed an input that a table was built from.
    const entries = withInputsAmong(target.tables, manifestsOf([target, base]));
    const tables = markStale(entries, bindings, await readLedger(lake, base.ledger));
    const rollback = target.rollback ?? { to, publishedAt: target.at };
    const restored = { pipeline, params, processDate, checks, tables };
    return { kind: 'rollback', note: `to release ${to}`, ...restored, rollback, paused: true };
  })) as Release;
  const warnings = [
    ...(await writeExports(workspace, release).catch((error) => [
      `The exports were not written: ${messageOf(error)}`,
    ])),
    ...(await refreshReport(workspace)),
  ];
  return { release: release.number, to, warnings };
}

/**
 * A full run replaces damaged data files in a new release, and the earlier ones still name them.
 */
async function refuseDamaged(workspace: Workspace, target: Release, base: Release): Promise<void> {
  const returning = Object.entries(target.tables).filter(
    ([name, entry]) => entry.manifest !== base.tables[name]?.manifest,
  );
  const [first] = await damagedFilesOf(
    workspace,
    returning.map(([, entry]) => entry),
  );
  if (!first) return;
  throw new CrisolError(
    `Release ${target.number} needs ${workspace.store.locate(first)}, which is missing or ` +
      'damaged. Restore it from a backup of the lake, or roll back to another release.',
  );
}
