import { posix } from 'node:path';
import type { TableProfile } from '../../ingest/profile/profile.ts';
import { groupBy } from '../../lake/ledger/ledger-files.ts';
import { toSnakeCase } from '../../pipeline/names.ts';
import type { LocalFile } from '../files/local-files.ts';
import { sharedName, stemOf } from './file-names.ts';

/** One text file, sheet or zip entry of the samples. */
export interface Sample {
  file: LocalFile;
  table: TableProfile;
}

export interface SampleGroup {
  name: string;
  samples: Sample[];
  /** The samples of other groups that lie in the same workbooks as its own. */
  neighbours: Sample[];
}

const PLAIN_SHEET = /^(sheet|hoja|feuil|tabelle|planilha|foglio)_?\d*$/;

/** The samples of each source: those of one shape, and those that are named alike and share most of their headers. */
export function groupSamples(samples: readonly Sample[]): SampleGroup[] {
  const groups: Sample[][] = [];
  for (const sameShape of groupBy(samples, ({ table }) => table.shape).values()) {
    const kin = groups.find((group) => areKin(group, sameShape));
    if (kin) kin.push(...sameShape);
    else groups.push(sameShape);
  }
  const taken = new Set<string>();
  return groups.map((group) => {
    const files = new Set(group.map(({ file }) => file));
    const neighbours = samples.filter(
      (sample) => files.has(sample.file) && !group.includes(sample),
    );
    const base = nameOf(group, neighbours.length > 0);
    let name = base;
    for (let copy = 2; taken.has(name); copy++) name = `${base}_${copy}`;
    taken.add(name);
    return { name, samples: group, neighbours };
  });
}

/** As when an export gains or loses a column. */
function areKin(group: readonly Sample[], others: readonly Sample[]): boolean {
  const stems = new Set(group.map(({ file }) => stemOf(file.path).toLowerCase()));
  const files = new Set(group.map(({ file }) => file));
  if (others.some(({ file }) => files.has(file) || !stems.has(stemOf(file.path).toLowerCase())))
    return false;
  const [ours = [], theirs = []] = [group, others].map((samples) =>
    samples[0]?.table.shape.split(','),
  );
  const shared = ours.filter((header) => theirs.includes(header)).length;
  return shared * 3 >= Math.max(ours.length, theirs.length) * 2;
}

function nameOf(group: readonly Sample[], isPartOfFile: boolean): string {
  const paths = group.map(({ file }) => file.path);
  const inner = group
    .map(({ table }) => table.sheet ?? '')
    .filter((name) => !PLAIN_SHEET.test(toSnakeCase(name)));
  const folders = group.map(({ file }) =>
    posix.basename(posix.dirname(file.location.replaceAll('\\', '/'))),
  );
  const byFirstFile = paths.map((path) => sharedName([path])).find(Boolean);
  const byFolder = new Set(folders).size === 1 ? sharedName(folders) : undefined;
  return (
    (isPartOfFile && sharedName(inner)) || sharedName(paths) || byFolder || byFirstFile || 'data'
  );
}
