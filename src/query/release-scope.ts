import { CrisolError } from '../errors.ts';
import type { Lake } from '../lake/lake.ts';
import type { Release } from '../lake/releases/release.ts';
import type { Manifest } from '../lake/tables/manifest.ts';
import type { CompiledTable, Reads } from '../pipeline/compiled.ts';
import { type Scope, scopeOf } from './scope.ts';

/** What it takes to read these tables and views, which come in the pipeline's order. */
export function readsOf(tables: readonly CompiledTable[]): Reads {
  const each = tables.map(
    ({ name, kind, recipe }): Reads =>
      kind === 'view' && recipe
        ? { ...recipe.reads, views: [...recipe.reads.views, name] }
        : { tables: { [name]: null }, views: [], macros: [], params: [] },
  );
  const union = (part: 'views' | 'macros' | 'params'): string[] => [
    ...new Set(each.flatMap((reads) => reads[part])),
  ];
  return {
    tables: Object.fromEntries(
      each.flatMap((reads) => Object.keys(reads.tables)).map((name) => [name, null]),
    ),
    views: union('views'),
    macros: union('macros'),
    params: union('params'),
  };
}

export async function releaseScope(lake: Lake, release: Release, reads: Reads): Promise<Scope> {
  const pipeline = await lake.pipeline(release.pipeline);
  return scopeOf(reads, { ...release, pipeline }, (table) => manifestIn(lake, release, table));
}

export function manifestIn(lake: Lake, release: Release, table: string): Promise<Manifest> {
  const entry = release.tables[table];
  if (!entry)
    throw new CrisolError(
      `${table} is not built in release ${release.number}. "crisol run" builds it.`,
    );
  return lake.manifest(entry.manifest);
}
