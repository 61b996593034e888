/**
 * Chooses among a table's proved keys. Any of them gives the right rows, alone or with others, and
 * keys that are used together make narrower slices. So these are estimates of cost, from the
 * manifests alone, and a poor one loses only time.
 */
import { type Segments, sampleOf } from '../lake/tables/file-list.ts';
import { type DataFile, type FileList, rowsIn } from '../lake/tables/manifest.ts';
import { type SliceKey, slicedInputs } from '../pipeline/analyse/slicing/slicing.ts';
import { type Range, rangeIn, termsOf } from './tasks/file-ranges.ts';

/** The data files of each input. */
export type InputFiles = Readonly<Record<string, FileList>>;
/** The same, with every entry at hand. */
export type InputEntries = Readonly<Record<string, DataFile[]>>;

/** Finding a slice in a file, by its key's column, against reading the file as a lookup. */
const SEARCH_COST = 0.5;
/** A key is clustered if the files' statistics bring its cost down to this share. */
const CLUSTERED = 0.75;
const MOST_CLUSTERED_KEYS = 3;
/** A key may join another if it turns at most this share of the input rows into lookups. */
const MOST_UNSLICED = 0.1;
export const SAMPLED_FILES = 32;
/** With fewer partitions than this for each part, the parts would be too uneven. */
const PARTITIONS_PER_PART = 4;

/**
 * The `keys` for an update: those that rule files out, and those that tell rows apart. Where the
 * table declares no key, the task adds the one of `spare` that has the most values.
 */
export async function keysForUpdate(
  lake: Segments,
  candidates: readonly SliceKey[],
  inputs: InputFiles,
  own: { files: FileList; key: readonly string[]; isKeyChecked: boolean },
): Promise<{ keys: SliceKey[]; spare: SliceKey[] }> {
  const samples = new Map<FileList, DataFile[]>();
  for (const files of candidates.length ? [own.files, ...Object.values(inputs)] : [])
    samples.set(files, await sampleOf(lake, files, SAMPLED_FILES));
  const costOf = (key: SliceKey, shareOf: typeof overlapOf): number => {
    const search = (files: FileList, input?: string): number => {
      const [term] = termsOf([key], input);
      return (
        rowsIn(files) * (term ? SEARCH_COST * shareOf(samples.get(files) ?? [], term.column) : 1)
      );
    };
    const reading = sum(Object.entries(inputs).map(([input, files]) => search(files, input)));
    // A key that the table does not show runs the SQL on the old inputs too.
    return (key.by ? reading : 2 * reading) + search(own.files);
  };
  const costs = new Map(candidates.map((key) => [key, costOf(key, overlapOf)]));
  const ranked = candidates.toSorted((a, b) => (costs.get(a) ?? 0) - (costs.get(b) ?? 0));
  const [best] = ranked;
  if (!best?.by) return { keys: ranked.slice(0, 1), spare: [] };

  const alike = companionsOf(best, ranked, inputs);
  const declared = alike.filter(({ name }) => own.key.includes(name));
  // By these alone, the key's check needs to read only the new files.
  if (declared.length && own.isKeyChecked) return { keys: declared, spare: [] };
  const clustered = alike
    .filter((key) => (costs.get(key) ?? 0) < CLUSTERED * costOf(key, () => 1))
    .slice(0, MOST_CLUSTERED_KEYS);
  const keys = candidates.filter((key) => declared.includes(key) || clustered.includes(key));
  return { keys, spare: declared.length ? [] : alike.filter((key) => !keys.includes(key)) };
}

/** The keys whose hash deals the largest inputs out to about this many `parts`. */
export function keysForParts(
  candidates: readonly SliceKey[],
  inputs: InputEntries,
  declaredKey: readonly string[],
  parts: number,
): SliceKey[] {
  const ranked = candidates.toSorted((a, b) => slicedRows([b], inputs) - slicedRows([a], inputs));
  const [best] = ranked;
  if (!best?.by) return ranked.slice(0, 1);
  const alike = companionsOf(best, ranked, inputs);

  // By an input's partition columns, each part opens only its own files.
  const [largest = ''] = Object.keys(best.from).sort(
    (a, b) => rowsIn(inputs[b] ?? []) - rowsIn(inputs[a] ?? []),
  );
  const files = inputs[largest] ?? [];
  const columnOf = (key: SliceKey): string => termsOf([key], largest)[0]?.column ?? '';
  const aligned = alike.filter((key) => Object.hasOwn(files[0]?.partition ?? {}, columnOf(key)));
  const partitions = new Set(
    files.map(({ partition }) => JSON.stringify(aligned.map((key) => partition[columnOf(key)]))),
  );
  if (partitions.size >= PARTITIONS_PER_PART * parts) return aligned;
  const declared = alike.filter(({ name }) => declaredKey.includes(name));
  return declared.length ? declared : alike;
}

export function slicedRows(keys: readonly SliceKey[], inputs: InputFiles): number {
  return rowsIn(slicedInputs(keys).flatMap((input) => inputs[input] ?? []));
}

/** The keys that can be used together with `best` at little loss, `best` among them. */
function companionsOf(best: SliceKey, keys: readonly SliceKey[], inputs: InputFiles): SliceKey[] {
  const least = slicedRows([best], inputs) * (1 - MOST_UNSLICED);
  return keys.filter((key) => key.by && slicedRows([best, key], inputs) >= least);
}

/** In a sample: the share of the rows in files whose range of this column meets a typical file's. */
export function overlapOf(files: readonly DataFile[], column: string | undefined): number {
  if (!column || !files.length) return 1;
  const sample = files.map((file) => ({
    rows: file.rows,
    range: rangeIn(file, column),
  }));
  const met = sample.flatMap((a) =>
    sample.filter((b) => !isBelow(a.range, b.range) && !isBelow(b.range, a.range)),
  );
  return rowsIn(met) / (sample.length * rowsIn(sample));
}

function isBelow(a: Range | undefined, b: Range | undefined): boolean {
  if (!a?.max || !b?.min) return false;
  const gap = Number(b.min) - Number(a.max);
  return Number.isNaN(gap) ? a.max < b.min : gap > 0;
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
