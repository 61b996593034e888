import type { Difference } from '../../commands/releases/diff.ts';
import type { RowDifference } from '../../query/compare-rows.ts';
import { grid } from '../terminal/grid.ts';
import { type Line, strong } from '../terminal/print.ts';
import { sampleCell } from '../terminal/sample-cell.ts';
import { counted, figure } from '../terminal/words.ts';

const MARKS = { added: '+', removed: '-', before: '<', after: '>' };

export function differenceSummary({ from, to, tables }: Difference): Line[] {
  const earlier = from ? `release ${from}` : 'the empty lake';
  const span = `${earlier} and ${typeof to === 'number' ? 'release' : 'run'} ${to}`;
  if (!tables.length) return [`No row differs between ${span}.`];
  return [
    `${counted(tables.length, 'table')} ${tables.length === 1 ? 'differs' : 'differ'} ` +
      `between ${span}.`,
    ...tables.flatMap(({ table, rowsBefore, rowsAfter, columns, ...rows }): Line[] => {
      if (rowsBefore === null)
        return ['', strong(`${table}: new, with ${counted(rowsAfter ?? 0, 'row')}`)];
      if (rowsAfter === null)
        return ['', strong(`${table}: removed, with ${counted(rowsBefore, 'row')}`)];
      return [
        '',
        strong(
          `${table}: ${rowCounts(rows)} (${figure(rowsBefore)} → ${counted(rowsAfter, 'row')})`,
        ),
        ...columns.map(
          ({ name, before, after }) =>
            `  column ${name}: ${before ?? 'absent'} → ${after ?? 'absent'}`,
        ),
        ...sampleLines(rows),
      ];
    }),
  ];
}

function rowCounts({ added, removed, changed }: RowDifference): string {
  return `${figure(added)} added, ${figure(removed)} removed, ${figure(changed)} changed`;
}

/** `+` added, `-` removed, and a changed row as `<` before and `>` after. */
export function sampleLines({ sample }: RowDifference): string[] {
  if (!sample[0]) return [];
  const rows = sample.map(({ change, row }) => [
    MARKS[change],
    ...Object.values(row).map(sampleCell),
  ]);
  return grid(rows, { header: ['', ...Object.keys(sample[0].row)], maxCell: 32 }).map(
    (line) => `  ${line}`,
  );
}
