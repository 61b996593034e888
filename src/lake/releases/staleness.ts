// Tells whether a table is up to date without reading its rows. Its entry in the release records
// what it was built with (SQL, options, parameters) and from (input versions, or source files). It
// is stale if either differs now, or if an input is stale.

import { fingerprint } from '../../fingerprint.ts';
import type {
  CompiledPipeline,
  CompiledTable,
  ParamValues,
  Reads,
} from '../../pipeline/compiled.ts';
import { PROCESS_DATE } from '../../pipeline/declare/params.ts';
import { sensitiveNames } from '../../pipeline/sensitive.ts';
import type { LedgerEntry } from '../ledger/ledger.ts';
import { isVersion, type LedgerFile, ledgerFiles } from '../ledger/ledger-files.ts';
import type { TableEntry } from './release.ts';

export interface Bindings {
  pipeline: CompiledPipeline;
  params: ParamValues;
  processDate: string;
}

/**
 * Stands for `builtWith` in a bronze table that holds erased records, so that its files are all
 * read again.
 */
export const ERASED = 'erased';
/** Does the same for any table that was built by the rules of an earlier format. */
export const OUTDATED = 'outdated';

/**
 * A fingerprint of everything that decides a table's rows, except its inputs. Descriptions do not
 * count.
 */
export function builtWith(table: CompiledTable, bindings: Bindings): string {
  if (table.recipe) {
    // A new mark leaves the rows as they are, but their statistics must be made again.
    const marks = sensitiveNames(table.columns);
    return fingerprint([table.recipe, definitionsIn(table.recipe.reads, bindings), ...marks]);
  }
  const {
    match,
    parts,
    read,
    columns = [],
  } = bindings.pipeline.sources.find(({ name }) => name === table.owner) ?? {};
  // A versions table gains a quarantine once a history reads it, and its files are read again to
  // fill that.
  const quarantines = bindings.pipeline.tables.filter(
    ({ owner }) => table.kind === 'versions' && owner === table.name,
  );
  return fingerprint([
    match,
    parts,
    read,
    columns.map((column) => ({ ...column, description: undefined })),
    ...quarantines.map(({ name }) => name),
  ]);
}

/** The values of the parameters and the SQL of the views that some SQL uses. */
export function definitionsIn(reads: Reads, { pipeline, params, processDate }: Bindings): unknown {
  return [
    reads.params.map((name) =>
      name === PROCESS_DATE ? processDate : [pipeline.params[name]?.type, params[name]],
    ),
    reads.views.map((name) => pipeline.tables.find((table) => table.name === name)?.recipe?.sql),
  ];
}

/** The source files whose rows a bronze or versions table should have. */
export function filesFor(table: CompiledTable, files: readonly LedgerFile[]): LedgerFile[] {
  return files.filter(
    (file) =>
      file.source === table.owner &&
      (table.kind === 'versions' ? isVersion(file) : file.state === 'in force'),
  );
}

export function fingerprintFiles(table: CompiledTable, files: readonly LedgerFile[]): string {
  return fingerprint(
    filesFor(table, files).map(({ seq, snapshot }) =>
      table.kind === 'versions' ? [seq, snapshot] : seq,
    ),
  );
}

/**
 * Marks the tables that differ from what the ledger and the pipeline would now give, and all that
 * read them.
 */
export function markStale(
  entries: Readonly<Record<string, TableEntry>>,
  bindings: Bindings,
  ledger: readonly LedgerEntry[],
): Record<string, TableEntry> {
  const files = ledgerFiles(ledger, bindings.pipeline.sources);
  const marked: Record<string, TableEntry> = {};
  const isCurrent = (table: CompiledTable, entry: TableEntry): boolean => {
    if (table.kind === 'quarantine') return marked[table.owner ?? '']?.stale === false;
    if (entry.builtWith !== builtWith(table, bindings)) return false;
    if (!table.recipe) return entry.sourceFiles === fingerprintFiles(table, files);
    return Object.entries(entry.inputs).every(
      ([name, { version }]) => marked[name]?.version === version && !marked[name].stale,
    );
  };
  for (const table of bindings.pipeline.tables) {
    const entry = entries[table.name];
    if (entry && table.kind !== 'view')
      marked[table.name] = { ...entry, stale: !isCurrent(table, entry) };
  }
  return marked;
}
