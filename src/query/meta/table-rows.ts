import type { CompiledTable } from '../../pipeline/compiled.ts';
import type { LakeView } from '../lake-view.ts';

/**
 * A table or view that can be queried. Over a whole table, selected = rows + duplicates +
 * quarantined.
 */
export interface TableRow {
  name: string;
  kind: CompiledTable['kind'];
  /** Null for a view. */
  rows: number | null;
  selected: number | null;
  duplicates: number | null;
  quarantined: number | null;
  stale: boolean;
  deltaVersion: number | null;
  key: string[];
  dependsOn: string[];
  description: string | null;
}

export function tableRows({ release, pipeline }: LakeView): TableRow[] {
  if (!release || !pipeline) return [];
  return pipeline.tables.flatMap(({ name, kind, key, dependsOn, description, recipe }) => {
    const entry = release.tables[name];
    const stored = kind === 'view' ? Object.keys(recipe?.reads.tables ?? {}) : [name];
    if (stored.some((table) => !release.tables[table])) return [];
    return {
      name,
      kind,
      rows: entry?.rows ?? null,
      selected: entry?.accounting?.selected ?? null,
      duplicates: entry?.accounting?.duplicates ?? null,
      quarantined: entry?.accounting?.quarantined ?? null,
      stale: stored.some((table) => release.tables[table]?.stale),
      deltaVersion: entry ? (release.deltaVersions[name] ?? null) : null,
      key,
      dependsOn,
      description: description ?? null,
    };
  });
}
