import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { workbookOf } from '../read/workbook.ts';
import { noShared, shared, tier } from '../support/tiers.ts';
import { started } from './init-project.ts';

const lines = (...rows) => `${rows.join('\n')}\n`;

test('the shapes of reports give a project that loads them, and each is a stated guess', async () => {
  const { sources, rows, text } = await started({
    'bank.csv': lines('14/03/2025;-42,10;Grocer', '17/03/2025;1500,00;Payroll'),
    'ledger.csv': lines(
      'Account,Posted,Amount',
      'Rent,2025-01-02,900.00',
      ',2025-02-03,910.00',
      'Power,2025-01-20,143.60',
      ',2025-02-19,128.15',
      'Total,,2081.75',
    ),
    'lots.csv': lines('Lot,Made', 'a,25-01-14', 'b,24-12-03', 'c,25-01-30'),
    'quarters.xlsx': await workbookOf({
      Sheet1: [
        ['', 'Q1', '', 'Q2'],
        ['Shop', 'Sales', 'Units', 'Sales', 'Units'],
        ['Harbour', 15.5, 6, 17.25, 7],
      ],
    }),
    'trees_a.csv': lines('Trees', '', 'Country,2020,2021', 'Peru,1.5,', 'Chile,2.5,3'),
    'trees_b.csv': lines('Country,2022,2023,2024', 'Peru,4,5,6'),
    'words.csv': iconv.encode(
      lines('Город;Число', 'Нижний Новгород и его окрестности;1', 'Санкт-Петербург;2'),
      'windows-1251',
    ),
  });
  expect(await rows('SELECT sum(column_2), min(column_1) FROM silver.bank')).toEqual([
    ['1457.90', '2025-03-14'],
  ]);
  expect(
    await rows('SELECT account, sum(amount) FROM silver.ledger GROUP BY 1 ORDER BY 1'),
  ).toEqual([
    ['Power', '271.75'],
    ['Rent', '1810.00'],
  ]);
  expect(await rows('SELECT min(made) FROM silver.lots')).toEqual([['2024-12-03']]);
  expect(await rows('SELECT shop, q1_sales, q2_units FROM silver.quarters')).toEqual([
    ['Harbour', '15.50', '7'],
  ]);
  expect(await rows('SELECT count(*), sum(value), max(year) FROM silver.trees')).toEqual([
    ['6', '22.00', '2024'],
  ]);
  expect(await rows('SELECT max(column_1) FROM silver.words')).toEqual([['Санкт-Петербург']]);
  expect(sources.words.guesses.join()).toContain("encoding looks like 'windows-1251'");
  for (const option of [
    'header: false',
    'account: .*fillDown',
    'made: .*format',
    'headerRow',
    'unpivot',
    'encoding',
  ])
    expect(text).toMatch(new RegExp(`// Guess: .*(\\n *//.*)*\\n *${option}`));
});

test('nested arrays become sources that share their file, joined by the outer key', async () => {
  const orders = [
    {
      id: 1,
      lines: [
        { sku: 'a', units: 2 },
        { sku: 'b', units: 3 },
      ],
    },
    { id: 2, lines: [{ sku: 'a', units: 4 }] },
  ];
  const { sources, rows, dropped, text } = await started({
    'shop.json': JSON.stringify({ orders }),
    'carts.json': JSON.stringify([{ cart_id: 7, items: [{ id: 1 }, { id: 2 }] }]),
    'events.jsonl': lines('{"id":5,"tags":[{"tag":"x"}]}', '{"id":6,"tags":[{"tag":"y"}]}'),
  });
  expect([Object.keys(sources), dropped]).toEqual([
    ['carts', 'items', 'events', 'tags', 'orders', 'lines'],
    ['carts.json', 'events.jsonl', 'shop.json'],
  ]);
  expect(await rows('SELECT order_id, sum(units) FROM silver.lines GROUP BY 1 ORDER BY 1')).toEqual(
    [
      ['1', '5'],
      ['2', '4'],
    ],
  );
  expect(
    await rows('SELECT sum(cart_id), (SELECT sum(event_id) FROM silver.tags) FROM silver.items'),
  ).toEqual([['14', '11']]);
  expect(text).toContain("order_id: { to: 'silver.orders.id'");
});

test('sheets whose names change are told apart, and a table that also comes alone loads', async () => {
  const book = (month, total) =>
    workbookOf({
      [`Sales ${month}`]: [
        ['shop', 'total'],
        ['a', total],
      ],
      [`${month} Costs`]: [
        ['shop', 'cost'],
        ['a', total * 10],
      ],
    });
  const { sources, rows } = await started({
    'book 1.xlsx': await book('Jan', 1),
    'book 2.xlsx': await book('Feb', 2),
    'extra.csv': 'shop,total\nb,4\n',
  });
  expect(Object.keys(sources)).toEqual(['sales', 'extra', 'costs']);
  expect(
    await rows('SELECT sum(total), (SELECT sum(cost) FROM silver.costs) FROM silver.sales'),
  ).toEqual([['3', '30']]);
});

tier('init on the samples of awkward files', noShared, () => {
  const SAMPLES = {
    'no-header': [
      'count(*), sum(column_2), min(column_1), max(column_3)',
      [['4', '1138.90', '2025-03-14', 'Payroll']],
    ],
    'years-under-title': [
      'count(*), sum(value), min(year), min(country_name), min(country_code)',
      [['10', '367.20', '2020', 'Arvenia', 'ARV']],
    ],
    'two-row-header': [
      "count(shop), typeof(min(q1_sales + q2_sales)) LIKE 'DECIMAL%', typeof(min(q1_units + q2_units))",
      [['3', true, 'BIGINT']],
    ],
    'windows-1250': [
      "count(prodejna), sum(trzba), count(*) FILTER (mesto = 'Třebíč')",
      [['3', '4915.75', '1']],
    ],
    'dates-in-names': [
      'count(harbour), sum(boats), histogram(_file_date)::VARCHAR',
      [['6', '49', '{2020-03-22=2, 2020-03-23=2, 2020-04-01=2}']],
    ],
  };

  test('are all tried', () => {
    const folders = readdirSync(shared('cases-2/init')).filter((name) => name !== 'README.md');
    expect(folders.sort()).toEqual(Object.keys(SAMPLES).sort());
  });

  test.each(Object.entries(SAMPLES))('%s', async (folder, [selected, expected]) => {
    const { sources, rows, warnings } = await started(join(shared('cases-2/init'), folder));
    const [name, ...others] = Object.keys(sources);
    expect([others, warnings]).toEqual([[], []]);
    expect(await rows(`SELECT ${selected} FROM bronze.${name}`)).toEqual(expected);
    expect(await rows(`FROM quarantine.bronze_${name}`)).toEqual([]);
  });
});
