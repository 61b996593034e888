import { groupBy } from '../../group-by.ts';
import { type ColumnProposal, mergeProfiles } from '../../ingest/profile/profile.ts';
import type { DraftSource } from './draft.ts';
import { noteOnNameDates, patternsFor, stemOf } from './file-names.ts';
import type { Sample, SampleGroup } from './group-samples.ts';

/** Declares a source for each group of samples. Groups with the same files get the same `match`. */
export function draftSources(groups: readonly SampleGroup[]): DraftSource[] {
  const all = groups.flatMap(({ samples }) => samples.map(({ file }) => file.path));
  const sheetsTaken = new Set<string>();
  return groups.map((group) => {
    const files = [...new Set(group.samples.map(({ file }) => file))];
    const paths = new Set(files.map(({ path }) => path).sort());
    const patterns = patternsFor(
      [...paths],
      all.filter((path) => !paths.has(path)),
    );
    const { columns, options, guesses } = mergeProfiles(group.samples.map(({ table }) => table));
    const notes = groupBy(guesses, ({ option, column }) => option ?? (column ? `.${column}` : ''));
    const noteOn = (subject: string): string | undefined =>
      notes
        .get(subject)
        ?.map(({ note }) => note)
        .join(' ');
    let sheet = sheetOf(group);
    // Sources that share files must differ in `sheet`, even if only their columns tell the sheets.
    while (group.samples[0]?.table.sheet && sheetsTaken.has(`${patterns} ${sheet}`))
      sheet = `${sheet ?? ''}*`;
    sheetsTaken.add(`${patterns} ${sheet}`);
    const marker =
      sheet === undefined || sheet.includes('*') ? markerOf(group, columns) : undefined;
    const onMatch = [noteOnFiles(group), noteOnNameDates([...paths], patterns), noteOn('')];
    return {
      name: group.name,
      files,
      match: { value: patterns, guess: onMatch.filter(Boolean).join(' ') || undefined },
      options: Object.fromEntries(
        Object.entries({ sheet, ...options }).map(([option, value]) => [
          option,
          { value, guess: noteOn(option) },
        ]),
      ),
      columns: columns.map(({ name, declaration: { type, ...rest } }) => ({
        name,
        value: { type, required: name === marker || undefined, ...rest },
        guess: noteOn(`.${name}`),
      })),
    };
  });
}

/**
 * Where other sheets must be kept out: the name of its sheet, or the word that its sheets share.
 */
function sheetOf({ samples, neighbours }: SampleGroup): string | undefined {
  if (!neighbours.length && samples[0]?.table.read.header !== false) return undefined;
  const [first, ...others] = new Set(samples.flatMap(({ table }) => table.sheet ?? []));
  if (!others.length) return first;
  const word = first?.match(/\p{L}+/gu)?.find((one) => others.every((name) => name.includes(one)));
  return word && `*${word}*`;
}

/** A column to require, by which the source tells its own sheets from their neighbours. */
function markerOf(
  { neighbours }: SampleGroup,
  columns: readonly ColumnProposal[],
): string | undefined {
  if (!neighbours[0]?.table.sheet) return undefined;
  const foreign = new Set(
    mergeProfiles(neighbours.map(({ table }) => table)).columns.map(({ name }) => name),
  );
  return columns.find(({ name, nulls, everywhere }) => everywhere && !nulls && !foreign.has(name))
    ?.name;
}

function noteOnFiles({ samples }: SampleGroup): string | undefined {
  const count = (keyOf: (sample: Sample) => string): number => new Set(samples.map(keyOf)).size;
  if (count(({ table }) => table.shape) > 1)
    return (
      'Its files are named alike and share most headers, so they are one source. ' +
      'A column that a file lacks is null.'
    );
  if (count(({ file }) => stemOf(file.path).toLowerCase()) > 1)
    return 'Its files are named differently but have the same headers, so they are one source.';
  return undefined;
}
