import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { bufferBytes } from '../../src/ingest/formats/bytes.ts';
import { csvFormat } from '../../src/ingest/formats/csv/csv.ts';
import { HeaderMatcher } from '../../src/ingest/read/headers.ts';
import { marksOf } from '../../src/ingest/read/reports/survey.ts';
import { ReadOptions } from '../../src/pipeline/declare/source.ts';
import { readFiles, sourceOf } from './read-files.ts';
import { workbookOf } from './workbook.ts';

// In these tables, a bar ends each row, and a row that is no data starts with an exclamation mark.
const linesOf = (table) => table.split('|');
const textOf = (lines) => `${lines.map((line) => line.replace(/^!/, '')).join('\n')}\n`;

/** The lines, with exclamation marks where the survey puts them. */
async function marked(lines) {
  const context = { read: ReadOptions.parse({ headerRow: 1 }), matcher: new HeaderMatcher([]) };
  const bytes = bufferBytes(Buffer.from(textOf(lines)));
  const { value: table } = await csvFormat(bytes, context).next();
  const found = lines.map((line) => line.replace(/^!/, ''));
  for (const { first, last } of (await marksOf(table, context)) ?? [])
    for (let row = first; row <= last; row++) found[row] = `!${found[row]}`;
  return found;
}

const NOT_DATA = {
  'round subtotals that end in the word': 'r,n|a,100|b,250|!N Total,350|c,10|d,20|!S Total,30',
  'a wrong total on top that lacks a text': 'r,s,n|!Total,,9000|a,x,100|b,y,250',
  'a wrong total above a second table': 'r,n|a,100|b,250|!Total,999||!Method,Count|!Card,2',
  'a narrower second table': 'r,s,t,n|a,x,p,1|b,y,q,7||!Method,Bank,Count,|!Card,B,2,|!Cash,C,4,',
  'round figures with a label': 'who,n|a,100|b,250|!Total,350',
  'the same, on top': 'who,n|!Razem,350|a,100|b,250',
  'the same, for each group': 'who,n|a,1|b,2|!Subtotal,3|c,4|d,1|!Subtotal,5',
  'a closing total of a filtered export': 'who,n|a,100|b,250|!Grand total (EUR),9000',
  'a closing total below a bad cell': 'r,s,n|a,x,100|b,y,oops|!Total:,,350',
  'a closing total, and single cells below it': 'who,n|a,100|b,250|!Total,400|!Ann,|!,17',
  'a total of no rows': 'who,n|!Total,0',
  'nested subtotals and a grand total':
    'r,c,s,n|N,a,p,12.5|N,a,q,7|!N,a Σ,,19.5|N,b,r,3|N,b,s,4.25|!N,b Σ,,7.25|!N Σ,,,26.75|' +
    'S,c,t,8|S,c,u,9|!S,c Σ,,17|!S Σ,,,17|!Σ,,,43.75',
  'a label in the last text column': 'day,who,n|2025-01-01,a,10|2025-01-02,b,20|!,Yhteensä,30',
  'a label after the figures': 'n,who,day|10,a,2025-01-01|25,b,2025-01-02|!35,Σ,',
  'a label in a column of dates': 'day,n|2025-01-01,10|2025-01-02,25|!Toplam,35',
  'a label in a column of ids': 'id,n|P-1,10|P-2,25|!Toplam,35',
  'subtotals above their groups':
    'r,s,n|!All,,67|!N,,30|N,a,10|N,b,20|!S,,5|S,c,5|!W,,32|W,d,14|W,e,18',
  'a grand total above two equal groups': 'r,s,n|!All,,70|!N,,35|N,a,10|N,b,25|!S,,35|S,c,5|S,d,30',
  'a grand total above its only group': 'r,s,n|!All,,35|!N,,35|N,a,10|N,b,25',
  'subtotals above and a grand total below, in two columns':
    'label,n|!North,498.55|a,310.4|b,188.15|!South,678.15|c,275.3|d,402.85|!Σ,1176.7',
  'subtotals that lack nothing': 'r,s,n|N,a,310.4|N,b,188|!N,Σ,498.4|S,c,275|S,d,402|!S,Σ,677',
  'the last of two columns': 'r,n|a,10|b,20|c,35|!Σ,65',
  'the first of two columns': 'r,n|!Σ,65|a,10|b,20|c,35',
  'a count and an average beside a sum': 'r,ref,mean,n|a,x,10,12|b,y,20,13|c,z,60,17|!Σ,3,30,42',
  'a ratio beside sums': 'r,s,n,m,pct|a,x,120,30,25%|b,y,85,17,20%|!Σ,,205,47,22.9%',
  'lines of tax and averages': 'r,s,n|a,x,120|b,y,85|!Net,,205|!VAT,,41|!Mean,,102.5',
  'a rounded total': 'r,s,n|a,x,310.40|b,y,188.15|c,z,540|!Σ,,1039',
  'a total of rounded figures': 'r,s,n|a,x,33.33|b,y,33.33|c,z,33.33|!Σ,,100.00',
  'a group of one row': 'r,s,n|N,a,7|!N Σ,,7|S,b,3|S,c,9|!S Σ,,12|!Σ,,19',
  'a group of one row that has no subtotal': 'r,s,n|N,a,7|S,b,3|S,c,9.5|!S Σ,,12.5|!Σ,,19.5',
  'the total of one row': 'who,day,n|a,2025-01-01,120.5|!Σ,,120.5',
  'negative amounts': 'r,s,n|a,x,100|b,y,(250.50)|c,z,20-|!Σ,,-170.50',
  'a total of zero': 'r,s,n|a,x,100|b,y,-100|!Σ,,0.00',
  'debits and credits': 'r,s,dr,cr|a,x,100,|b,y,,45|!Σ,,100,45',
  'formatted numbers': 'r;s;n|a;x;1.234,50 €|b;y;2.000 €|!Σ;-;3.234,50 €',
  'a short line': 'r,n,s|a,12,x|b,13,y|!Σ,25',
  'equal amounts within a group': 'r,s,n|N,a,5|N,b,5|N,c,5|!N Σ,,15|S,d,5|S,e,5|!S Σ,,10|!Σ,,25',
  'a coincidence within a group': 'r,n|a,100|b,250|c,350|d,81.2|!Σ,781.2',
  'a wrong subtotal, which spoils no other':
    'r,s,n|N,a,1|N,b,4|N Σ,,99|S,c,107.25|S,d,8|!S Σ,,115.25',
  'pages with their own totals':
    'r,s,n|a,x,11|b,y,12|!Page,,23|!Page 1 of 2,,|r,s,n|c,z,13|d,w,15|!Page,,28|!Σ,,51',
  'a group that spans pages': 'r,s,n|a,x,11|r,s,n|b,y,12|!Σ,,23',
  'headings and blank rows': 'r,s,n|North,,|,a,11|,b,12||!Σ,,23||South,,|,c,4|,d,15||!Σ,,19',
  'footnotes with no blank row': 'r,n|a,1|b,7|!* provisional,|!Source: survey,',
  'notes of two cells': 'r,s,n|a,x,1|b,y,7|,,|!Printed:,2025-03-01,|!(1),Without tax,',
  'a second table with a title': 'r,s,n|a,x,1|b,y,7||!By method|!Method,Count|!Card,2|!Cash,4',
};

const DATA = {
  'a small sum with no memo': 'who,memo,n|Ann,,5|Bob,x,4|Cy,y,1',
  'a small sum in two columns': 'who,n|Ann,3|Bob,1|Cy,4|Dee,8',
  'a sum in a table with other gaps': 'who,memo,n,m|Ann,,25,|Bob,x,14,2|Dee,z,11,',
  'an id that is the average of the others':
    'no,day,who,n|53941,2025-01-01,a,7|53945,2025-01-02,b,9|53943,2025-01-03,,4',
  'a row without figures after a blank one': 'a,b,c,n|p,q,r,1|s,t,u,7||v,w,x,|y,z,z,4',
  'a complete row that adds up': 'who,day,n|a,2025-01-01,100.5|b,2025-01-02,250|c,2025-01-03,350.5',
  'the same, on one day': 'who,day,n|a,2025-01-01,100.5|b,2025-01-01,250|c,2025-01-01,350.5',
  'the same, with a number of its own': 'who,no,n|a,1007,100.5|b,1011,250.25|c,1020,350.75',
  'the same, in the middle of two columns': 'who,n|a,100.5|b,250.25|c,350.75|d,12',
  'round figures in two columns': 'who,n|a,100|b,250|c,350',
  'row numbers': 'id,who,n|1,a,10|2,b,20|3,c,30',
  'row numbers, and a missing figure': 'id,who,n|1,a,10|2,b,20|3,c,',
  'row numbers, and a missing name': 'id,who,n|1,a,10|2,b,20|3,,30',
  'a customer called Total': 'who,n|a,100|b,250|Total,81|c,7',
  'the same, in the last row': 'who,day,n|a,2025-01-01,100|b,2025-01-02,250|Total,2025-01-03,350',
  'a name that starts with Total': 'who,n|a,100|b,250|Total Energies,350',
  'a repeated amount with no memo': 'r,memo,n|Rent,Jan,900|Rent,,900|Power,Jan,143',
  'a column that is often empty': 'r,memo,n|a,x,2|b,y,3|c,,5|d,,9|e,z,1|f,,4',
  'a sparse row that adds up only some': 'r,memo,n|a,x,2|b,y,3|c,,5|d,z,9',
  'equal amounts': 'who,n|a,12.34|b,12.34|c,12.34|d,12.34|e,56.78|f,56.78',
  'a name without figures at the end': 'who,n|a,1|b,7|New York,',
  'blank rows between all rows': 'who,n|a,1||b,7||c,unknown||d,5||New York,',
  'a bad row after a blank one': 'ref,who,n|P-1,a,1|P-2,b,7||P-3,c,unknown|P-4,d,5',
};

test.each(Object.entries({ ...NOT_DATA, ...DATA }))('%s', async (_, table) => {
  expect(await marked(linesOf(table))).toEqual(linesOf(table));
});

const cents = (amount) => (amount / 100).toFixed(2);
const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0);

/** `groups` has the amounts of each shop of each region. */
function reportOf(groups, { isAbove = false } = {}) {
  const around = (lines, label, amounts) => {
    const total = `!${label},${cents(sum(amounts))}`;
    return isAbove ? [total, ...lines] : [...lines, total];
  };
  const regions = groups.flatMap((shops, r) => {
    const lines = shops.flatMap((amounts, s) => {
      const rows = amounts.map((amount, at) => `R${r},S${s},item ${at},${cents(amount)}`);
      return around(rows, `R${r},S${s} Σ,`, amounts);
    });
    return around(lines, `R${r} Σ,,`, shops.flat());
  });
  return ['region,shop,item,amount', ...around(regions, 'Σ,,', groups.flat(2))];
}

test('any nesting of subtotals is found, above or below, and nothing else', async () => {
  const some = (item, maxLength) => fc.array(item, { minLength: 1, maxLength });
  const amount = fc.oneof(
    fc.noBias(fc.integer({ min: -20_000, max: 200_000 })),
    fc.constantFrom(500, 1250),
  );
  const groups = some(some(some(amount, 4), 3), 3).filter((all) => all.flat(2).length > 1);
  const property = fc.asyncProperty(groups, fc.boolean(), async (amounts, isAbove) => {
    const lines = reportOf(amounts, { isAbove });
    expect(await marked(lines)).toEqual(lines);
  });
  await fc.assert(property, { seed: 1, numRuns: 300, endOnFailure: true });
});

describe('a large CSV gives the same rows whole and in ranges', () => {
  const source = sourceOf({ region: 'text', shop: 'text', item: 'text', amount: 'decimal(14,2)' });
  const amounts = (count, seed) => Array.from({ length: count }, (_, at) => (at * seed) % 99_991);
  const clean = reportOf([[amounts(7000, 7919)]]).filter((line) => !line.startsWith('!'));
  const LARGE = {
    'with groups that span ranges': reportOf([[amounts(3000, 7919), [5]], [amounts(4000, 613)]]),
    'with totals on top': reportOf([[amounts(3000, 7919)], [amounts(4000, 613)]], {
      isAbove: true,
    }),
    'with more subtotals than maxBadRows allows': reportOf([
      amounts(2000, 7919).map((amount) => [amount, 1234]),
    ]),
    'with a long second table': [
      ...clean,
      '',
      '!Method,Bank,Kind,Count',
      ...amounts(500, 13).map((count) => `!card,B${count},debit ${count},${count}`),
    ],
    'with a closing total that is wrong': [...clean, '!Total,1,2,3'],
    'with notes': [...clean, '', '!Source: the tills,,,'],
  };
  test.each(Object.entries(LARGE))('%s', async (_, lines) => {
    const data = lines.slice(1).filter((line) => line && !line.startsWith('!'));
    for (const splitBytes of [2 ** 28, 50_000]) {
      const result = await readFiles(source, { 'a.csv': textOf(lines) }, { splitBytes });
      expect((await result.values()).map(String)).toEqual(data);
      expect(result.accounting.quarantined).toBe(lines.filter((line) => line[0] === '!').length);
    }
  });

  test('and is not surveyed for an event that lacks a text', async () => {
    const events = amounts(3000, 7919).map((n) => `R,2025-01-02 09:30:00,item,${cents(n)}`);
    const text = textOf([clean[0], ...events, 'R,2025-01-02 17:00:00,,0.00']);
    const { tasks } = await readFiles(source, { 'a.csv': text }, { splitBytes: 80_000 });
    expect(tasks.map(({ kind }) => kind)).toEqual(['scan', 'read', 'read']);
  });

  test('and is not surveyed if it is clean', async () => {
    const { tasks } = await readFiles(source, { 'a.csv': textOf(clean) }, { splitBytes: 100_000 });
    expect(tasks.map(({ kind }) => kind)).toEqual(['scan', 'read', 'read']);
  });
});

test('a formula that adds up its column marks a total, even if rows were hidden from it', async () => {
  const formula = (text, value) => ({ xml: `<c><f>${text}</f><v>${value}</v></c>` });
  const rows = [
    ['shop', 'sales'],
    ['a', 1],
    ['b', 2],
    ['c', 9],
    ['Σ', formula('SUBTOTAL(109,B2:B4)', 3)],
  ];
  const source = sourceOf({ shop: 'text', sales: 'integer' });
  const result = await readFiles(source, { 'a.xlsx': await workbookOf({ Sales: rows }) });
  expect((await result.values()).map(([shop]) => shop)).toEqual(['a', 'b', 'c']);
  expect(await result.refused()).toMatchObject([{ _reasons: ['it is a total of other rows'] }]);
});

test('a total shows the decimal mark where no row of data does', async () => {
  const source = sourceOf({ shop: 'text', item: 'text', sales: 'decimal(12,2)' });
  const text = 'shop;item;sales\na;x;1.234\nb;y;2.001\nΣ;;3.235,00\n';
  const values = await (await readFiles(source, { 'a.csv': text })).values();
  expect(values.map((row) => row[2])).toEqual(['1234.00', '2001.00']);
});
