/**
 * Decides how a silver or gold table is brought up to date. Both functions are pure, so a run and
 * `--dry-run` give the same strategy for the same reason.
 */
import type { Release } from '../lake/releases/release.ts';
import { type Bindings, builtWith, OUTDATED } from '../lake/releases/staleness.ts';
import { rowsIn } from '../lake/tables/manifest.ts';
import { isUniqueBy } from '../lake/tables/uniqueness.ts';
import type { SqlTable } from '../pipeline/compiled.ts';
import { apply } from './strategies/apply.ts';
import { cluster } from './strategies/cluster.ts';
import { filterCopy } from './strategies/filter-copy.ts';
import { merge } from './strategies/merge.ts';
import { skip } from './strategies/skip.ts';
import { slice } from './strategies/slice.ts';
import type { Proposal, Situation, Strategy } from './strategies/strategy.ts';
import { whole } from './strategies/whole.ts';
import { isLarge } from './tasks/table-spec.ts';

/** The cheapest comes first. The last suits every table. */
export const STRATEGIES: readonly Strategy[] = [
  skip,
  filterCopy,
  apply,
  merge,
  slice,
  cluster,
  whole,
];

export function chooseStrategy(situation: Situation): Proposal & { strategy: Strategy } {
  for (const strategy of STRATEGIES) {
    const proposal = !situation.passed?.includes(strategy.name) && strategy.consider(situation);
    if (proposal) return { ...proposal, strategy };
  }
  throw new Error(`No strategy suits ${situation.table.name}.`);
}

/**
 * `entries` are the lake's tables now, and `published` those that the run began with. A dry run
 * adds the inputs that it `expects` to change.
 */
export function situationOf(
  table: SqlTable,
  entries: Release['tables'],
  published: Release['tables'],
  run: Bindings & { full: boolean; sizes: { fileRows: number }; cluster?: object },
  expects: ReadonlySet<string> = new Set(),
): Situation {
  const entry = entries[table.name];
  const { tables, params } = table.recipe.reads;
  const inputs = Object.keys(tables);
  const changed = inputs.filter(
    (input) => expects.has(input) || entries[input]?.version !== entry?.inputs[input]?.version,
  );
  const whyRebuild = (): string | undefined => {
    if (!entry) return 'it is new';
    if (run.full) return 'a full rebuild was asked for';
    if (entry.builtWith === OUTDATED) return 'an earlier version of Crisol built it';
    if (entry.builtWith !== builtWith(table, run))
      return `its SQL or options${params.length ? `, or ${params.join(' or ')},` : ''} changed`;
    return changed.some((input) => entry.inputs[input]?.manifest === null)
      ? `${changed.join(', ')} changed, and vacuum has removed what it was built from`
      : undefined;
  };
  return {
    table,
    changed,
    rebuildBecause: whyRebuild(),
    rows: Object.fromEntries(inputs.map((input) => [input, entries[input]?.rows ?? 0])),
    fileRows: run.sizes.fileRows,
    state: entry?.state,
    isKeyChecked: !isUniqueBy(table.name, table.key, published, run),
    isLarge: isLarge(rowsIn(inputs.flatMap((input) => entries[input] ?? [])), run.sizes),
    isOnCluster: Boolean(table.runOn && run.cluster),
  };
}
