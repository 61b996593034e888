import { type ColumnProposal, mergeProfiles } from '../../ingest/profile/profile.ts';
import { groupBy } from '../../lake/ledger/ledger-files.ts';
import type { LocalFile } from '../files/local-files.ts';
import type { DraftSource } from './draft.ts';
import { patternsFor, stemOf } from './file-names.ts';
import type { SampleGroup } from './group-samples.ts';

/** Declares a source for each group of samples. */
export function draftSources(groups: readonly SampleGroup[]): DraftSource[] {
  const landed = groups.map(landedFiles);
  return groups.map((group, index) => {
    const files = landed[index] ?? [];
    const others = landed.filter((each) => each !== files).flat();
    const { columns, options, guesses } = mergeProfiles(group.samples.map(({ table }) => table));
    if (options.records && options.records !== '$') {
      guesses.push({
        note: `The rows are taken to be those at "${options.records}"; the rest of the JSON is not loaded.`,
      });
    }
    const notes = groupBy(guesses, ({ option, column }) => option ?? (column ? `.${column}` : ''));
    const noteOn = (subject: string): string | undefined =>
      notes
        .get(subject)
        ?.map(({ note }) => note)
        .join(' ');
    const sheet = sheetOf(group);
    const marker = sheet === undefined ? markerOf(group, columns) : undefined;
    return {
      name: group.name,
      files,
      match: {
        value: patternsFor(
          files.map(({ path }) => path),
          others.map(({ path }) => path),
          group.neighbours.length > 0,
        ),
        guess: [noteOnFiles(group), noteOn('')].filter(Boolean).join(' ') || undefined,
      },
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

/** A file belongs to one source, so a workbook that feeds several lands once in the folder of each. */
function landedFiles({ name, samples, neighbours }: SampleGroup): LocalFile[] {
  const files = [...new Set(samples.map(({ file }) => file))];
  return neighbours.length
    ? files.map((file) => ({ ...file, path: `${name}/${file.path}` }))
    : files;
}

function sheetOf({ samples, neighbours }: SampleGroup): string | undefined {
  const sheets = new Set(samples.map(({ table }) => table.sheet));
  return neighbours.length && sheets.size === 1 ? [...sheets][0] : undefined;
}

/** A column to require, by which the source tells its own sheets from their neighbours. */
function markerOf(
  { neighbours }: SampleGroup,
  columns: readonly ColumnProposal[],
): string | undefined {
  if (!neighbours.length) return undefined;
  const foreign = new Set(
    mergeProfiles(neighbours.map(({ table }) => table)).columns.map(({ name }) => name),
  );
  return columns.find(({ name, nulls, everywhere }) => everywhere && !nulls && !foreign.has(name))
    ?.name;
}

function noteOnFiles({ name, samples, neighbours }: SampleGroup): string | undefined {
  const count = (keyOf: (sample: SampleGroup['samples'][number]) => string): number =>
    new Set(samples.map(keyOf)).size;
  if (neighbours.length)
    return `Its workbook has sheets of other shapes too, so "crisol drop" puts a copy for this source under ${name}/.`;
  if (count(({ table }) => table.shape) > 1)
    return 'Its files are named alike and share most headers, so they are one source. A column that a file lacks is null.';
  if (count(({ file }) => stemOf(file.path).toLowerCase()) > 1)
    return 'Its files are named differently but have the same headers, so they are one source.';
  return undefined;
}
