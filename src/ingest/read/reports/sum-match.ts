// How well a line's figures add up a group of rows.
//
// The measure, `strength`, is roughly the number of digits that would have to agree by chance: 30
// matching 10 + 20 scores 1, and 1038.55 scores 6. More addends raise it. Whatever makes the line
// look like a row of data lowers it: a figure that is no sum, count or average, or a second label.
import { type Line, labelsOf, type Sums, sumsAt } from './line.ts';
import { isCalledTotal } from './total-label.ts';

export interface Match {
  strength: number;
  /** The digits of its sums, round or not: 1 for 10, and 2 for 100 or for a fraction. */
  size: number;
  /** How many rows went into its sums. With one, the line only repeats that row's figures. */
  addends: number;
  /** Whether it has a whole number that nothing explains, as an id would be. */
  hasId: boolean;
}

const MOST_DIGITS = 6;
/** What a label such as "Total" adds to a sum that holds. */
const LABEL_BONUS = 4;
/** What each sign of a data row costs. A stray fraction costs little, since totals have ratios. */
const COST = { label: 2, wholeNumber: 1.5, fraction: 0.5 };

interface Surroundings {
  /** The row of the group that is nearest to the line. */
  neighbour: Line;
  /** Whether the line lacks something that other rows have. */
  isSparse: boolean;
  /** Running sums as large as those that the group's came from, for their floating-point noise. */
  scale: Sums;
}

export function matchOf(
  line: Line,
  group: Sums,
  { neighbour, isSparse, scale }: Surroundings,
): Match | undefined {
  const rows = group[0] ?? 0;
  let [digits, size, addends, cost, hasId] = [0, 0, 0, 0, false];
  for (const [place, kind] of line.kinds.entries()) {
    if (kind !== 'figure') continue;
    const at = sumsAt(place);
    const count = group[at + 2] ?? 0;
    const [figure = 0, sum = 0, beside] = [line.sums[at], group[at], neighbour.sums[at]];
    const agreement = (divisor: number): number => {
      const noise = Math.abs(scale[at] ?? 0) * rows * 1e-15;
      // The rounding of the addends is divided too.
      const rounded = count / divisor ** 2;
      const each = (reading: number): number =>
        digitsInCommon(line.sums[reading] ?? 0, (group[reading] ?? 0) / divisor, rounded, noise);
      const isOneWay = line.sums[at + 1] === figure && group[at + 1] === sum;
      return isOneWay ? each(at) : Math.max(each(at), each(at + 1));
    };
    // The 3 below 1 and 2 is the next row's number.
    const isInSeries = beside === figure - 1 && sum === rows * (figure - (rows + 1) / 2);
    const isNext = rows > 1 && isInSeries && !isCalledTotal(line);
    const asSum = count && !isNext ? agreement(1) : 0;
    if (asSum) {
      digits += asSum;
      addends += count;
      const isWhole = figure && Number.isInteger(figure);
      size += isWhole ? Math.log10(Math.abs(figure)) / (count > 1 ? 1 : 2) : 2;
    } else if (figure && figure !== beside && (isNext || figure !== rows)) {
      const asAverage = count > 1 ? Math.max(agreement(rows), agreement(count)) : 0;
      // An id is often near the average of the ids, so a line with a date gains nothing.
      if (asAverage > 2 && isSparse && !line.kinds.includes('date'))
        [digits, addends] = [digits + asAverage - 2, addends + count];
      size += asAverage / 2;
      if (asAverage) continue;
      hasId ||= Number.isInteger(figure);
      cost += Number.isInteger(figure) ? COST.wholeNumber : COST.fraction;
    }
  }
  const isZero = (sums: Sums): boolean =>
    line.kinds.every((kind, place) => kind !== 'figure' || !sums[sumsAt(place) + 2]);
  if (!digits) {
    const addsZeros = isSparse && rows > 0 && isZero(line.sums) && isZero(group);
    return addsZeros ? { strength: 1, size, addends: 1, hasId } : undefined;
  }
  // Rows of zeros are no evidence, but they do show that the line is more than a repeat.
  addends = Math.min(Math.max(addends, isSparse ? 2 : 1), rows);
  cost += COST.label * Math.max(labelsOf(line, neighbour) - 1, 0);
  if (addends > 1 && isCalledTotal(line)) [digits, size] = [digits + LABEL_BONUS, Infinity];
  const strength = digits + 5 * Math.log10(Math.max(addends / 2, 1)) - cost;
  return strength >= 1 ? { strength, size, addends, hasId } : undefined;
}

/** Zero if they differ by more than the rounding of the figure and of its `count` addends. */
export function digitsInCommon(figure: number, sum: number, count: number, noise: number): number {
  const [size, gap] = [Math.abs(figure), Math.abs(figure - sum)];
  const slack = 0.5 + 0.6 * Math.sqrt(count);
  const isExact = gap <= noise + size * 1e-12;
  // Writing a number out is slow, so most are turned away before that.
  if (!isExact && !(gap <= slack && gap * 60 < size)) return 0;
  const [mantissa = '', power = '0'] = size.toExponential(11).split('e');
  const digits = mantissa.replace(/\.|0+$/g, '').length || 1;
  if (isExact) return Math.min(digits, MOST_DIGITS);
  const unit = Math.min(10 ** (Number(power) - digits + 1), 1);
  if (gap > unit * slack) return 0;
  return Math.min(Math.max(Math.log10(size / Math.max(2 * gap, unit)) - 1.5, 0), MOST_DIGITS);
}
