import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { sql } from '../../src/duckdb/sql.ts';
import { styled, workbookOf, zipOf } from '../read/workbook.ts';
import { smallLake } from '../support/small-lakes.ts';
import { COLUMNS, csv, lakeOf, OTHER, pipelineOf, WHO, without } from './erasing.ts';

const HEADER = ['id', 'email', 'amount'];
const PLAIN = csv(
  `1,${OTHER},1.5`,
  `2,${WHO},2`,
  '',
  `3,${OTHER},bad`,
  `4,${WHO},bad`,
  `5,"${OTHER}",5`,
);
const DATED = { columns: { ...COLUMNS, day: { type: 'date' } } };
const many = (count, row) => Array.from({ length: count }, (_, index) => row(index + 10));

function parquetOf(query) {
  const workspace = smallLake().open();
  return workspace.withScratch(async (folder) => {
    const path = join(folder, 'file.parquet');
    await (await workspace.database()).session((session) =>
      session.run(sql`COPY (${query}) TO ${path}`),
    );
    return readFileSync(path);
  });
}

// Each is the file, how many of its records are the person's, and what the source declares.
const FORMS = {
  'CSV with blank and quarantined rows': [PLAIN, 2],
  'UTF-16 with tabs': [Buffer.from(`\uFEFF${PLAIN.replaceAll(',', '\t')}`, 'utf16le'), 2],
  'windows-1252 with a title and closing delimiters': [
    Buffer.from(
      `Año\r\n\r\nid;email;amount;nota\r\n1;${WHO};1;é;\r\n2;${OTHER};2;"ñ\r\nü"; \r\n3;x;y;z;\r\n`,
      'latin1',
    ),
    1,
    { encoding: 'windows-1252' },
  ],
  gzip: [gzipSync(PLAIN), 2],
  'a zip of several files': [
    zipOf({ 'a.csv': PLAIN, 'b.csv.gz': gzipSync(PLAIN), 'c.csv': csv('9,z,9') }),
    4,
  ],
  'a workbook with hidden and foreign sheets': [
    workbookOf(
      {
        May: [
          ['Orders'],
          [...HEADER, 'day'],
          [1, WHO, 1],
          [],
          [2, OTHER, 2.25, styled(45_000, 0), 'beyond'],
        ],
        June: [HEADER, [3, OTHER, 'bad'], [4, WHO, 4], [5, OTHER, 5]],
        Old: [HEADER, [6, WHO, 6], [7, OTHER, 7]],
        Phones: [
          ['Mail address', 'Phone'],
          [WHO, '555'],
          [OTHER, '556'],
        ],
      },
      { hidden: ['Old'], formats: ['yyyy-mm-dd'] },
    ),
    4,
    { columns: { ...DATED.columns, id: { type: 'integer', required: true } } },
  ],
  'a workbook whose number formats hold two currencies': [
    workbookOf(
      {
        A: [HEADER, [1, WHO, styled(1, 0)], [2, OTHER, styled(2, 0)], [3, OTHER, styled(7, 1)]],
      },
      { formats: ['[$€-407]0', '"£"0'] },
    ),
    1,
  ],
  'another sheet than the declared one': [
    workbookOf({
      Orders: [['x'], HEADER, [1, OTHER, 1]],
      People: [
        ['Email', 'Phone'],
        [WHO, '555'],
      ],
    }),
    1,
    { sheet: 'orders', headerRow: 2 },
  ],
  'JSON with nested fields': [
    JSON.stringify({
      data: [
        { id: 1, buyer: { email: WHO }, only: 1 },
        { id: 2, buyer: { email: OTHER }, tags: [1, { a: null }], amount: 1.234 },
        { id: 'bad', buyer: { email: OTHER } },
        { id: 4, contacts: [{ email: WHO }] },
      ],
    }),
    2,
    { columns: { ...COLUMNS, email: { type: 'text', path: 'buyer.email' } } },
  ],
  'nested JSON arrays, with a field of the enclosing record': [
    JSON.stringify({
      carts: [
        { lines: [{ id: 1 }, { id: 2 }], email: WHO },
        { email: OTHER, lines: [{ id: 3, note: 'kept' }] },
        { email: WHO, lines: [] },
      ],
    }),
    4,
    {
      records: 'carts.*.lines',
      columns: { id: COLUMNS.id, email: { type: 'text', path: '../email' } },
    },
  ],
  'a zip with entries that are passed over': [
    zipOf({
      'a.csv': PLAIN,
      'notes.txt': `Notes\nAsk ${WHO} first\nor ${OTHER}\n`,
      'staff.json': `[{"mail":"${WHO}"},{"mail":"${OTHER}"}]`,
    }),
    4,
  ],
  'quotes escaped with a backslash': [csv(`1,${WHO},1`, '2,"a \\"b\\", c",2'), 1, { escape: '\\' }],
  'cells merged down from the erased row': [
    workbookOf({ A: [HEADER, [1, WHO, 1], [null, OTHER, 2]] }, { merges: { A: ['A2:A3'] } }),
    1,
  ],
  'JSON lines, some broken': [
    `{"id":1,"email":"${WHO}"}\n{"id":2,"email":"${WHO}\n\n{"id":3}\n{"id":4}\n{"id"\n`,
    2,
  ],
  Parquet: [
    parquetOf(
      sql`SELECT i AS id, if(i = 2, ${WHO}, ${OTHER}) AS email, i / 8 AS amount, [i] AS list FROM range(4) t(i)`,
    ),
    1,
  ],
  'rows that cannot be cut into cells': [
    csv(`1,${OTHER},1`, `2,x,${WHO},2`, `3,${OTHER}`, '5,y,5', `4,"${WHO},4`),
    2,
  ],
  'other cases and spaces': [csv('1, Leaves@Example.COM ,1', `2,${OTHER},2`), 1],
  'an undeclared column': [PLAIN, 2, { columns: { id: COLUMNS.id, amount: COLUMNS.amount } }],
  'an alias': [
    PLAIN.replace('email', 'Correo'),
    2,
    { columns: { ...COLUMNS, email: { type: 'text', aliases: ['correo'] } } },
  ],
  'the only proof of the date order': [
    `id,email,day\n1,${WHO},12/25/2024\n2,${OTHER},03/04/2024\n`,
    1,
    DATED,
  ],
  'the only proof that a year comes last': [
    `id,email,day\n1,${WHO},05-05-98\n2,${OTHER},05-05-25\n`,
    1,
    DATED,
  ],
  'the amounts that made one currency the main one': [
    csv(`1,${WHO},$1`, `2,${WHO},$2`, `3,${OTHER},€3`, `4,${OTHER},$4`),
    2,
  ],
  'cells wrapped as formulas': [csv(`="01",="${WHO}",1`, `="02",="${OTHER}",2`), 1],
  'the only proof of the decimal mark': [`id;email;amount\n1;${WHO};1,5\n2;${OTHER};1.234\n`, 1],
  'the only row after one that looks like a total': [
    `email,id,amount\n${OTHER},1,1\nTotal,2,2\n${WHO},3,3\n`,
    1,
  ],
  'a totals footer': [`email,id,amount\n${OTHER},1,1\n${WHO},3,3\nTotal,4,4\n`, 1],
  'subtotals that no longer add up': [
    `email,id,amount\n${OTHER},1,1.25\n${WHO},2,3.5\nA,,4.75\n${OTHER},3,2\nb,4,7.125\nB,,9.125\n`,
    1,
  ],
  'a file without a header': [`1,${OTHER},1\n2,${WHO},2\n3,c,7\n`, 1, { header: false }],
  'a header of two rows': [
    `Order,,\nid,email,amount\n1,${WHO},1\n2,${OTHER},2\n`,
    1,
    { headerRow: [1, 2] },
  ],
  'the row that hands a value down': [
    csv(`1,${OTHER},1`, `7,${WHO},2`, `,${OTHER},5`, `,${OTHER},bad`),
    1,
    { columns: { ...COLUMNS, id: { type: 'integer', fillDown: true } } },
  ],
  'rows that inherit the person': [
    csv(`1,${WHO},1`, '2,,2', `3,${OTHER},5`, '4,,9'),
    2,
    { columns: { ...COLUMNS, email: { type: 'text', fillDown: true } } },
  ],
  'unpivoted records': [
    `email,1,2,3\n${WHO},1,,2\n${OTHER},5,bad,6\n`,
    1,
    { unpivot: { name: 'id', value: 'amount' } },
  ],
  'unpivoted cells': [
    `amount,1,2\n5,${WHO},${OTHER}\n6,${OTHER},${WHO}\n`,
    2,
    { unpivot: { name: 'id', value: 'email' } },
  ],
  'unpivoted headers': [
    `id,${WHO},${OTHER}\n1,5,6\n2,,7\n`,
    1,
    { unpivot: { name: 'email', value: 'amount' } },
  ],
  'the good rows that keep a file within maxBadRows': [
    csv(...many(11, (id) => `${id},${OTHER},bad`), ...many(300, (id) => `${id},${WHO},1`)),
    300,
  ],
};

describe('an erasure leaves every other row as it was, in', () => {
  test.each(Object.entries(FORMS))('%s', async (_, [content, records, source]) => {
    const lake = lakeOf(await pipelineOf(source));
    const { files } = await lake.load({ orders: await content });
    expect(files).toMatchObject([{ outcome: 'loaded' }]);
    const before = await lake.tables();

    expect(await lake.erase()).toMatchObject({
      status: 'erased',
      files: [{ records }],
      remains: [],
      unreadable: [],
    });
    expect(await lake.tables()).toEqual(without(before));
    expect(await lake.holders()).toEqual([]);
  });

  test('a file that was read in ranges, and is then replaced', async () => {
    const lake = lakeOf(await pipelineOf());
    const sizes = { splitBytes: 2000 };
    await lake.load(
      {
        orders_a: csv(...many(400, (id) => `${id},${id % 7 ? OTHER : WHO},${id}`)),
        orders_b: csv('1,b,1'),
      },
      { sizes },
    );
    const before = await lake.tables();
    await lake.erase();
    expect(await lake.load({}, { sizes: { splitBytes: 500 }, full: true })).toMatchObject({
      status: 'unchanged',
    });
    expect(await lake.tables()).toEqual(without(before));
    await lake.load({ orders_a: csv('2,a,2') });
    expect(await lake.ids()).toEqual([1, 2]);
  });
});

test('nested records go with the record that encloses them, and not for its id', async () => {
  const columns = { id: COLUMNS.id, cart: { type: 'integer', path: '../id' } };
  const lake = lakeOf(await pipelineOf({ records: 'lines', columns, extra: 'drop' }));
  const carts = [WHO, OTHER, 'c'].map((email, id) => ({ id: id + 5, email, lines: [{ id }] }));
  await lake.load({ orders: JSON.stringify(carts) });
  await lake.erase();
  await lake.erase({ value: OTHER });
  await lake.erase({ column: 'id', value: '7' });
  expect([await lake.ids(), await lake.holders(), await lake.holders(OTHER)]).toEqual([
    [2],
    [],
    [],
  ]);
});

test('a dropped column is found in the archive', async () => {
  const lake = lakeOf(await pipelineOf({ columns: { id: COLUMNS.id }, extra: 'drop' }));
  await lake.load({ orders: PLAIN });
  await lake.erase();
  expect([await lake.ids(), await lake.holders()]).toEqual([[1, 3, 5], []]);
});

test('a typed value is found however it is spelt, and only in its column', async () => {
  const lake = lakeOf(await pipelineOf(DATED));
  await lake.load({
    orders_a: csv('0042,a,1', '42.0,b,1', ' +42 ,c,1', '1,d,42', '420,e,1', '42,f,bad', '2,42,1,1'),
    orders_b: 'id,email,day\n3,g,03/04/1990\n4,h,04/03/1990\n5,i,25/12/1990\n',
  });
  const byId = await lake.erase({ column: 'ID', value: '42' });
  expect(byId).toMatchObject({ files: [{ records: 5 }], searchesEverywhere: false, remains: [] });
  expect(await lake.erase({ column: 'day', value: '1990-04-03' })).toMatchObject({
    files: [{ records: 1 }],
  });
  expect(await lake.ids()).toEqual([1, 4, 5, 420]);
});

test('neither a longer address nor a generated key in another case is the person', async () => {
  const lake = lakeOf(await pipelineOf());
  await lake.load({
    orders: csv(`1,${WHO},1`, `2,jo.${WHO},1`, `3,${WHO}.au,1,1`, '4,aB3xYz,1', '5,Ab3XyZ,1'),
  });
  expect(await lake.erase()).toMatchObject({ files: [{ records: 1 }], remains: [] });
  expect(await lake.erase({ value: 'aB3xYz' })).toMatchObject({
    files: [{ records: 1 }],
    remains: [],
  });
  expect(await lake.ids()).toEqual([2, 5]);
});

test('a header that quotes the value loses it, wherever it was remembered', async () => {
  const lake = lakeOf(await pipelineOf());
  await lake.load({
    orders_a: `id,email,amount,${WHO}\n1,a,1,x\n`,
    orders_b: `[{"id":"bad","${WHO}":1},{"id":2}]`,
  });
  const { files, remains } = await lake.erase();
  expect(files).toMatchObject([{ headers: 1 }, { headers: 1 }]);
  expect([remains, await lake.holders(), await lake.ids()]).toEqual([[], [], [1, 2]]);
});

test('a copy is erased again, and follows later edits of its source', async () => {
  const lake = lakeOf(await pipelineOf(DATED));
  const sheet = (...rows) => [['id', 'email', 'day', 'note'], ...rows];
  await lake.load({
    orders: await workbookOf(
      {
        A: sheet([1, WHO, '25/12/2024'], [2, OTHER], [3, 'c', '03/04/2024', 'kept']),
        B: sheet([4, 'd']),
      },
      { hidden: ['B'] },
    ),
  });
  await lake.erase();
  await lake.erase({ value: OTHER });
  const rows = async (source) => {
    await lake.run(await pipelineOf({ ...DATED, ...source }));
    return (await lake.tables())['bronze.orders'];
  };
  expect(await rows()).toMatchObject([{ id: 3, day: '2024-04-03', _row: 3 }]);
  expect(await rows({ dates: 'mdy' })).toMatchObject([{ day: '2024-03-04' }]);
  expect(await rows({ columns: { note: { type: 'text' } } })).toMatchObject([{ note: 'kept' }]);
  expect(await rows({ sheet: 'B' })).toMatchObject([{ id: 4 }]);
});

test('a damaged copy in landing is rejected', async () => {
  const lake = lakeOf(await pipelineOf());
  const { files } = await lake.load({ orders: '{"crisol":"cells"}\n{"format":"csv"}\n' });
  expect(files).toMatchObject([
    { outcome: 'rejected', detail: expect.stringContaining('damaged copy') },
  ]);
});
