import type { TableEntry } from '../lake/releases/release.ts';
import { type Bindings, builtWith } from '../lake/releases/staleness.ts';
import type { CompiledTable } from '../pipeline/compiled.ts';

export type Need =
  | { build: 'nothing'; reason: string }
  | { build: 'whole'; reason: string }
  /** Only the slices that changed, provided that the changed lookups turn out the same in the columns used. */
  | { build: 'slices'; reason: string; changed: string[]; lookups: string[] };

/** What a silver or gold table needs, and why. `hasChanged` says whether an input differs from the given version. */
export function needOf(
  table: CompiledTable,
  entry: TableEntry | undefined,
  bindings: Bindings & { full: boolean },
  hasChanged: (input: string, version: string) => boolean,
): Need {
  if (!entry) return { build: 'whole', reason: 'it is new' };
  if (bindings.full) return { build: 'whole', reason: 'a full rebuild was asked for' };
  if (entry.builtWith !== builtWith(table, bindings)) {
    const params = table.recipe?.reads.params ?? [];
    return {
      build: 'whole',
      reason: `its SQL or options${params.length ? `, or ${params.join(' or ')},` : ''} changed`,
    };
  }
  const inputs = Object.entries(entry.inputs).filter(([input, { version }]) =>
    hasChanged(input, version),
  );
  if (!inputs.length) return { build: 'nothing', reason: 'nothing that it reads changed' };
  const names = inputs.map(([input]) => input);
  const reason = `${names.join(', ')} changed`;
  const from = table.recipe?.incremental?.from;
  if (!from) return { build: 'whole', reason };
  if (inputs.some(([, { manifest }]) => manifest === null)) {
    return { build: 'whole', reason: `${reason}, and vacuum has removed what it was built from` };
  }
  return {
    build: 'slices',
    reason,
    changed: names.filter((input) => input in from),
    lookups: names.filter((input) => !(input in from)),
  };
}
