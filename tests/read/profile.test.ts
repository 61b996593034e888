import { join } from 'node:path';
import { expect, test } from 'vitest';
import { mergeProfiles, profileFiles } from '../../src/ingest/profile/profile.ts';
import { tempFolder, writeFiles } from '../support/project.ts';
import { readFiles, sourceOf, workspace } from './read-files.ts';
import { styled, workbookOf } from './workbook.ts';

/** What is proposed for these files, once it has been seen to load every row of them. */
async function proposalFor(files) {
  const folder = writeFiles(tempFolder(), files);
  const profiles = await profileFiles(
    workspace,
    Object.keys(files).map((name) => join(folder, name)),
  );
  const proposal = mergeProfiles(profiles.flatMap(({ tables }) => tables));
  const columns = Object.fromEntries(
    proposal.columns.map(({ name, declaration }) => [name, declaration]),
  );
  expect(await (await readFiles(sourceOf(columns, proposal.options), files)).values()).toHaveLength(
    proposal.rows,
  );
  return {
    ...proposal,
    types: Object.fromEntries(Object.entries(columns).map(([name, { type }]) => [name, type])),
  };
}

test('each column gets the narrowest type that loses nothing', async () => {
  const { types, options, columns } = await proposalFor({
    'a.csv': [
      'Zip,Customer ID,Price,Fee,Phone,Long,Paid,Day,At,Margin,Margin %,Mixed',
      '01067,17850.0,$2.555,18.00,+34600111222,12345678901234567890,yes,2025-01-02,2025-01-02,1,5%,$1',
      '75011,-,"$1,200",20.00,+34600111223,1,N,23/01/2025,2025-01-02 10:00,2,12.5%,€1',
    ].join('\n'),
  });
  expect(types).toEqual({
    zip: 'text',
    customer_id: 'integer',
    price: 'decimal(18,3)',
    fee: 'decimal(18,2)',
    phone: 'text',
    long: 'text',
    paid: 'boolean',
    day: 'date',
    at: 'timestamp',
    margin: 'integer',
    margin_pct: 'decimal(18,3)',
    mixed: 'text',
  });
  expect([options, columns[1].nulls]).toEqual([{ nulls: ['-'] }, 1]);
});

test('a short word is a boolean only beside its opposite', async () => {
  const { types } = await proposalFor({
    'a.csv': 'sex,province,flag,light,paid\nF,ON,F,ON,true\nF,ON,T,OFF,true\n',
  });
  expect(Object.values(types)).toEqual(['text', 'text', 'boolean', 'boolean', 'boolean']);
});

test("the currencies of a workbook's number formats count as written ones do", async () => {
  const rows = [
    ['one', 'two'],
    [styled(1, 0), styled(2, 0)],
    [styled(3, 0), styled(5, 1)],
  ];
  const { types } = await proposalFor({
    'a.xlsx': await workbookOf({ A: rows }, { formats: ['[$€-407]0', '"£"0'] }),
  });
  expect(types).toEqual({ one: 'decimal(18,2)', two: 'text' });
});

test('a file that proves its conventions settles the others, and the proposal says so', async () => {
  const { options, guesses, types } = await proposalFor({
    'a.csv': 'Report\n\nday;kilos\n03/04/2025;1,250\n',
    'b.csv': 'Kilos;Day\n2,5;25/04/2025\n',
  });
  expect(options).toEqual({ dates: 'dmy', decimalMark: ',' });
  expect(types).toEqual({ day: 'date', kilos: 'decimal(18,3)' });
  expect(guesses.map(({ option }) => option)).toEqual(['dates', 'decimalMark']);
});

test('JSON gives the path of its records and of nested fields', async () => {
  const { options, columns } = await proposalFor({
    'a.json': '{"n":2,"data":{"items":[{"id":1,"address":{"city":"York"}},{"id":2}]}}',
  });
  expect(options).toEqual({ records: 'data.items' });
  expect(columns[1]).toMatchObject({
    name: 'address_city',
    declaration: { path: 'address.city' },
    nulls: 1,
  });
});

test('a file that cannot be read gives the reason', async () => {
  const [profile] = await profileFiles(workspace, [
    join(writeFiles(tempFolder(), { 'a.csv': '' }), 'a.csv'),
  ]);
  expect(profile).toMatchObject({ tables: [], problem: expect.stringContaining('empty') });
});
