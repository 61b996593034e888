import { join } from 'node:path';
import { expect, test } from 'vitest';
import { mergeProfiles, profileFiles } from '../../src/ingest/profile/profile.ts';
import { tempFolder, writeFiles } from '../support/project.ts';
import { workspace } from './read-files.ts';

// Each is a file with slashes for its line breaks, and the options and columns that it should get.
test.each([
  ['no header', '7,Ana,1.5 / 8,Ben,2.5', { header: false }, 'column_1 column_2 column_3'],
  ['no header, and one row', '2025-03-14,Rent', { header: false }, 'column_1 column_2'],
  ['one year as a header', 'Shop,2024 / a,15 / b,25', {}, 'shop column_2024'],
  ['days as headers', 'Shop,1,2,3 / a,5,9,4 / b,7,3,8', {}, 'shop column_1 column_2 column_3'],
  [
    'a row of units',
    'Shop,Sales,Weight / ,EUR,kg / a,1,2 / b,3,4',
    { headerRow: [1, 2] },
    'shop sales_eur weight_kg',
  ],
  [
    'two rows under a title',
    'Report,,,, / ,,,, / Shop,A,,B, / ,In,Out,In,Out / a,1,2,3,4 / b,5,6,7,9',
    { headerRow: [3, 4] },
    'shop a_in a_out b_in b_out',
  ],
  ['words in the first record', 'Shop,In,Out / a,due,due / b,1,2 / c,3,5', {}, 'shop in out'],
  [
    'months',
    'Shop,Jan,Feb / a,1,2',
    { unpivot: { name: 'period', value: 'value' } },
    'shop period value',
  ],
  ['months and their total', 'Shop,Jan,Feb,Total / a,1,2,3', {}, 'shop jan feb total'],
  ['groups within groups', 'Land,Town,N / P,a,1 / ,,2 / ,b,4 / Q,a,8 / ,,16', {}, 'land* town* n'],
  ['an optional first column', 'Flag,N / x,1 / ,2 / x,4 / ,8', {}, 'flag n'],
  ['cheque numbers', 'Cheque,N / 101,1 / ,2 / 102,4 / ,8', {}, 'cheque n'],
])('%s', async (_, text, options, names) => {
  const folder = writeFiles(tempFolder(), { 'a.csv': `${text.replaceAll(' / ', '\n')}\n` });
  const [{ tables }] = await profileFiles(workspace, [join(folder, 'a.csv')]);
  const proposal = mergeProfiles(tables);
  const marked = ({ name, declaration }) => name + (declaration.fillDown ? '*' : '');
  expect([proposal.options, proposal.columns.map(marked).join(' ')]).toEqual([options, names]);
});
