import { expect, test } from 'vitest';
import { rowDifferences } from '../../scripts/bench/row-differences.mjs';

const row = { id: '10', name: null, total: '100.50', margin_pct: '0.3333333333' };
const other = { ...row, id: '2' };

test('rows agree in any order, with decimals by value and ratios to nine digits', () => {
  expect(
    rowDifferences([other, { ...row, id: 10, total: '100.5000', margin_pct: 1 / 3 }], [row, other]),
  ).toEqual([]);
});

test.each([
  ['a decimal that a double cannot tell apart', [{ ...row, total: '100.500000000000000001' }]],
  ['a whole number with fewer zeros', [{ ...row, id: '1' }]],
  ['empty text for null', [{ ...row, name: '' }]],
  ['a ratio that is off in the eighth digit', [{ ...row, margin_pct: 0.33333334 }]],
  ['a null ratio', [{ ...row, margin_pct: null }]],
  ['a doubled row', [row, row]],
  ['no rows', []],
  ['another column', [{ ...row, extra: 1 }]],
])('%s is a difference', (_, got) => {
  expect(rowDifferences(got, [row])).not.toEqual([]);
});
