import { extendLedger, type LedgerEntry, readLedger } from '../../lake/ledger/ledger.ts';
import type { Release } from '../../lake/releases/release.ts';
import { markStale } from '../../lake/releases/staleness.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import type { Amendment } from '../releases/amend-release.ts';

type Unnumbered<Entry> = Entry extends unknown ? Omit<Entry, 'seq' | 'at'> : never;

/** Adds entries to a release's ledger. No table's rows change: those affected are marked stale. */
export async function ledgerAmendment(
  { lake, store }: Workspace,
  base: Release,
  entries: readonly Unnumbered<LedgerEntry>[],
  note: string,
): Promise<Amendment> {
  const at = new Date().toISOString();
  const ledger = await extendLedger(
    lake,
    base.ledger,
    entries.map((entry, index) => ({ seq: base.ledger.lastSeq + 1 + index, at, ...entry })),
  );
  await store.flush(ledger.segments.map(({ objectKey }) => objectKey));
  const bindings = { ...base, pipeline: await lake.pipeline(base.pipeline) };
  const tables = markStale(base.tables, bindings, await readLedger(lake, ledger));
  return { kind: 'ledger', note, ledger, tables };
}
