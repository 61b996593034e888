// The run that follows an erasure must take the erased rows out of the published tables, and change
// nothing else. So it has the latest release's own pipeline, takes no waiting file, and reads only
// the files that the tables already hold: after a rollback, those are not the files in force. It
// publishes in spite of a pause or a failing check, and leaves a pause as it was.

import type { Lake } from '../../lake/lake.ts';
import type { LedgerEntry } from '../../lake/ledger/ledger.ts';
import type { Draft } from '../../lake/releases/draft.ts';
import type { Release } from '../../lake/releases/release.ts';
import type { CompiledPipeline, ParamValues } from '../../pipeline/compiled.ts';
import { RunOptions } from '../options.ts';

export async function erasureRunOf(
  lake: Lake,
  { pipeline: objectKey, params, processDate, tables }: Release,
): Promise<{ pipeline: CompiledPipeline; params: ParamValues; options: RunOptions }> {
  const pipeline = await lake.pipeline(objectKey);
  const allow = pipeline.checks.map(({ name }) => name);
  const options = RunOptions.parse({
    select: Object.keys(tables),
    processDate,
    allow,
    offline: true,
    publish: true,
  });
  return { pipeline, params, options };
}

/**
 * The entries that put in force just the files that bronze holds, but for any whose original was
 * purged.
 */
export async function ledgerAsLoaded(
  ledger: readonly LedgerEntry[],
  draft: Draft,
): Promise<LedgerEntry[]> {
  const bronze = Object.keys(draft.tables).filter(
    (table) => draft.tables[table]?.sourceFiles !== undefined,
  );
  const manifests = await Promise.all(bronze.map((table) => draft.manifestOf(table)));
  const loaded = new Set(
    manifests.flatMap((manifest) => manifest?.loadedFiles ?? []).map(({ seq }) => seq),
  );
  return ledger.filter((entry) =>
    entry.kind === 'arrival'
      ? loaded.has(entry.seq)
      : entry.kind === 'erasure' || entry.kind === 'purge',
  );
}
