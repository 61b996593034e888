// Finds an unpivoted column that adds up others, such as a year beside its months. Unpivoted with
// them, it would double every sum.
//
// Each column is compared with the runs of columns on either side of it. A run is given up at the
// first row where it does not add up, so in an ordinary table none is left after a row or two.
import type { Row } from '../../formats/format.ts';
import { lineOf, sumsAt } from './line.ts';
import { digitsInCommon } from './sum-match.ts';

/** Beside the runs that reach the table's edge, those of up to twelve months are tried. */
const LONGEST_RUN = 12;
/** How many digits must agree, over all rows, before it is not chance. */
const ENOUGH_DIGITS = 4;

/** Its numbers are indexes of `places`, and `to` is exclusive. */
interface Run {
  total: number;
  from: number;
  to: number;
  digits: number;
}

export class TotalColumns {
  private runs: Run[] = [];
  private readonly enoughDigits: number;

  constructor(private readonly places: readonly number[]) {
    const width = places.length;
    for (let total = 0; total < width; total++) {
      const tryRun = (from: number, to: number): void => {
        if (from >= 0 && to <= width && to - from > 1)
          this.runs.push({ total, from, to, digits: 0 });
      };
      for (let length = 2; length <= LONGEST_RUN; length++) {
        tryRun(total - length, total);
        tryRun(total + 1, total + 1 + length);
      }
      if (total === width - 1) tryRun(0, total);
      if (total === 0) tryRun(1, width);
    }
    this.enoughDigits = ENOUGH_DIGITS + Math.log10(Math.max(this.runs.length / 10, 1));
  }

  add(row: Row): void {
    if (!this.runs.length) return;
    const { kinds, sums } = lineOf(row);
    this.runs = this.runs.filter((run) => {
      const total = this.places[run.total] ?? 0;
      const addends = this.places.slice(run.from, run.to);
      // A row with a bad cell, or without its total, tells nothing.
      const isText = (place: number): boolean => /words|code/.test(kinds[place] ?? '');
      if (kinds[total] !== 'figure' || addends.some(isText)) return true;
      const sumOf = (places: number[], offset: number): number =>
        places.reduce((sum, place) => sum + (sums[sumsAt(place) + offset] ?? 0), 0);
      const count = sumOf(addends, 2);
      const digitsIn = (reading: number): number =>
        digitsInCommon(sumOf([total], reading), sumOf(addends, reading), count, 1e-9);
      const digits = Math.max(digitsIn(0), digitsIn(1));
      if (count > 1 && sumOf([total], 2)) run.digits += digits;
      return digits > 0;
    });
  }

  /** The places of the columns that have added up others in every row. */
  found(): number[] {
    const runs = this.runs.filter(({ digits }) => digits >= this.enoughDigits);
    return runs.map(({ total }) => this.places[total] ?? 0);
  }
}
