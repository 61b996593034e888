import iconv from 'iconv-lite';
import { expect, test } from 'vitest';
import { workbookOf } from '../read/workbook.ts';
import { started } from './init-project.ts';

const lines = (...rows) => `${rows.join('\n')}\n`;

test('the shapes of reports give a project that loads them, and each is a stated guess', async () => {
  const { sources, rows, text } = await started({
    'lots.csv': lines('Lot,Made', 'a,25-01-14', 'b,24-12-03', 'c,25-01-30'),
    'words.csv': iconv.encode(
      lines('Город;Число', 'Нижний Новгород и его окрестности;1', 'Санкт-Петербург;2'),
      'windows-1251',
    ),
  });
  expect(await rows('SELECT min(made) FROM silver.lots')).toEqual([['2024-12-03']]);
  expect(await rows('SELECT max(column_1) FROM silver.words')).toEqual([['Санкт-Петербург']]);
  expect(sources.words.guesses.join()).toContain("encoding looks like 'windows-1251'");
  for (const option of ['made: .*format', 'encoding'])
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
