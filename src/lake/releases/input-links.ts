import { mapValues } from '../../map-values.ts';
import type { Release } from './release.ts';

export function manifestsOf(releases: readonly Release[]): Set<string> {
  return new Set(
    releases.flatMap(({ tables }) => Object.values(tables).map(({ manifest }) => manifest)),
  );
}

/**
 * The entries, without their links to any input manifest but these. A table that loses a link is
 * next built whole.
 */
export function withInputsAmong(
  tables: Release['tables'],
  manifests: ReadonlySet<string>,
): Release['tables'] {
  return mapValues(tables, (entry) => ({
    ...entry,
    inputs: mapValues(entry.inputs, ({ version, manifest }) => ({
      version,
      manifest: manifest !== null && manifests.has(manifest) ? manifest : null,
    })),
  }));
}
