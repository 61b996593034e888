// A report often names a group only on its first row, in the leftmost columns:
//
//   6100 Rent    2025-01-02   900.00
//                2025-02-03   900.00
//   6200 Power   2025-01-20   143.60
//
// Filling a column that is merely optional would invent values, so the signs are strict.
import { type Cell, isBlank, textOf } from '../cells/cell.ts';
import type { ColumnSurvey } from './column-survey.ts';

const LEAST_BLANK_SHARE = 0.25;

/** How many of the leading columns need `fillDown`, going by these first rows of data. */
export function groupLabelCount(
  rows: readonly (readonly Cell[])[],
  surveys: readonly ColumnSurvey[],
): number {
  const isLabel = (survey: ColumnSurvey, place: number): boolean => {
    // An amount that was filled down would be added up twice.
    if (place > 0 && survey.isNumber) return false;
    const blanks = rows.filter((cells) => isBlank(cells[place])).length;
    let label: string | undefined;
    return (
      blanks >= rows.length * LEAST_BLANK_SHARE &&
      rows.every((cells, index) => {
        const startsGroup = index === 0 || (place > 0 && !isBlank(cells[place - 1]));
        if (isBlank(cells[place])) return !startsGroup;
        // A label that is written again within its group shows that a blank is not a ditto.
        const isRepeated = label === textOf(cells[place]);
        label = textOf(cells[place]);
        return startsGroup || !isRepeated;
      })
    );
  };
  const count = surveys.findIndex((survey, place) => !isLabel(survey, place));
  const groups = rows.filter((cells) => !isBlank(cells[0])).length;
  // A lone column of numbers with gaps is as likely to be that of cheques.
  return groups > 1 && count > (surveys[0]?.isNumber ? 1 : 0) ? count : 0;
}
