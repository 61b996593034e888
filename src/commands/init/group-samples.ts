import { posix } from 'node:path';
import { groupBy } from '../../group-by.ts';
import type { TableProfile } from '../../ingest/profile/profile.ts';
import { toSnakeCase } from '../../pipeline/names.ts';
import type { LocalFile } from '../files/local-files.ts';
import { sharedName, stemOf } from './file-names.ts';

/** One text file, sheet, zip entry or array of records among the samples. */
export interface Sample {
  file: LocalFile;
  table: TableProfile;
}

export interface SampleGroup {
  name: string;
  samples: Sample[];
  /** The samples of other groups that lie in the same files as its own. */
  neighbours: Sample[];
}

const PLAIN_SHEET = /^(sheet|hoja|feuil|tabelle|planilha|foglio)_?\d*$/;

/**
 * The samples of each source: those of one shape, and those that are named alike and share most of
 * their headers.
 */
export function groupSamples(samples: readonly Sample[]): SampleGroup[] {
  const alike: Sample[][] = [];
  const shapeOf = (sample: Sample): string => `${layoutOf(sample)} ${sample.table.shape}`;
  for (const sameShape of groupBy(samples, shapeOf).values()) {
    const kin = alike.find((group) => areKin(group, sameShape));
    if (kin) kin.push(...sameShape);
    else alike.push(sameShape);
  }
  // Sources that share a file share all their files, so a table that also comes alone is another.
  const filesIn = alike.map((group) => new Set(group.map(({ file }) => file)));
  const contentsOf = ({ file }: Sample): string => filesIn.map((files) => files.has(file)).join();
  const groups = alike.flatMap((group) => [...groupBy(group, contentsOf).values()]);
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

/** What tables must have in common for one declaration to read them. */
function layoutOf({ file, table: { read, shape, records, surveys } }: Sample): string {
  // With no header, only the file's name and width tell what a table is.
  const unheaded = read.header === false && [stemOf(file.path).toLowerCase(), shape];
  const origins = surveys.flatMap(({ origin }) => origin ?? []);
  return JSON.stringify([unheaded, read.headerRow, records || '', origins]);
}

/** As when an export gains or loses a column. */
function areKin(group: readonly Sample[], others: readonly Sample[]): boolean {
  if (new Set([...group.slice(0, 1), ...others.slice(0, 1)].map(layoutOf)).size > 1) return false;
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
    .map(({ table }) => table.sheet ?? table.records?.split('.').at(-1) ?? '')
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
