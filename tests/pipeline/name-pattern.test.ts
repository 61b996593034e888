import { expect, test } from 'vitest';
import {
  compileNamePattern,
  matchSource,
  partsOf,
} from '../../src/pipeline/declare/name-pattern.ts';

function source(name, pattern) {
  const compiled = compileNamePattern(pattern);
  return { name, match: [compiled], parts: partsOf(compiled).filter((part) => part !== 'date') };
}

test.each([
  [
    '{country}/orders_{date:YYYYMMDD}*.csv',
    'es/orders_20250131 (2).CSV',
    '2025-01-31',
    { country: 'es' },
  ],
  ['sales {date:DD.MM.YY}.{csv,xlsx}', 'sales 03.04.69.xlsx', '1969-04-03', {}],
  ['{date:YYYY-MM}.csv', '2025-02.csv', '2025-02-01', {}],
  ['**/*orders*.csv', 'orders.csv', null, {}],
  ['**/*orders*.csv', 'a/b/old orders 1.csv', null, {}],
  ['año [1]+.csv', 'an\u0303o [1]+.csv', null, {}],
  [
    /^(?<branchName>\w+)-(?<date>[\d-]+)\.csv$/g,
    'north-2024-02-29.csv',
    '2024-02-29',
    { branch_name: 'north' },
  ],
])('%s takes %s', (pattern, path, fileDate, parts) => {
  expect(matchSource([source('s', pattern)], path)).toMatchObject({ fileDate, parts });
});

test.each([
  ['*.csv', 'folder/a.csv', /matches no source \(s takes \*.csv\)/],
  ['a.csv', 'axcsv', /matches no source/],
  ['{date:YYYYMMDD}.csv', '20250231.csv', /"20250231" in its name is not a real date/],
])('%s refuses %s', (pattern, path, problem) => {
  expect(matchSource([source('s', pattern)], path).problem).toMatch(problem);
});

test('a file that matches two sources names both', () => {
  expect(matchSource([source('a', 'a*'), source('b', '*.csv')], 'a.csv').problem).toMatch(
    /"a" and "b"/,
  );
});
