import { type Kind, type Line, rankOf } from './line.ts';

/** A line lacks what data rows have if at least this share of them have it. */
const USUAL_SHARE = 0.7;
/** Before the totals are known, the bar is lower: with small groups, most lines are subtotals. */
const SOME_SHARE = 0.2;

const CODE_SHARE = 0.6;

export interface Lack {
  /** What the column usually holds. */
  usual: 'date' | 'figure' | 'text';
  /** How many of the counted lines lack it too. */
  rivals: number;
}

/** Counts the kinds of cell in each column of a table. */
export class ColumnCensus {
  rows = 0;
  private columns: Record<Kind, number>[] = [];

  count({ kinds }: Line, times = 1): void {
    this.rows += times;
    for (let place = 0; place < kinds.length; place++) {
      this.columns[place] ??= { blank: 0, words: 0, code: 0, date: 0, figure: 0 };
      (this.columns[place] as Record<Kind, number>)[kinds[place] as Kind] += times;
    }
  }

  without(lines: readonly Line[]): ColumnCensus {
    const census = new ColumnCensus();
    [census.rows, census.columns] = [this.rows, structuredClone(this.columns)];
    for (const line of lines) census.count(line, -1);
    return census;
  }

  /** Whether some column is blank in some lines and not in others. */
  get hasGaps(): boolean {
    return this.columns.some(({ blank }) => blank > 0 && blank < this.rows);
  }

  /** Whether a line with so many labels of its own lacks enough to be taken for a total. */
  isSparse(line: Line, labels = 1): boolean {
    const lacks = labels > 3 ? [] : this.lacksOf(line, SOME_SHARE);
    return lacks.some(({ usual }) => labels < 2 || usual !== 'figure');
  }

  /** One for each column where the line has a blank, or mere words, and other lines have more. */
  lacksOf({ kinds }: Line, share = USUAL_SHARE): Lack[] {
    const lacks: Lack[] = [];
    for (const [place, { words, code, date, figure }] of this.columns.entries()) {
      const rank = rankOf(kinds[place]);
      const fuller = rank === 2 ? 0 : code + date + figure + (rank ? 0 : words);
      if (!fuller || fuller < this.rows * share) continue;
      // Some names have a digit and some have none. Only a column of codes tells anything.
      if (rank && code * 2 > fuller && fuller < this.rows * CODE_SHARE) continue;
      const usual = date * 2 > fuller ? 'date' : figure * 2 > fuller ? 'figure' : 'text';
      lacks.push({ usual, rivals: this.rows - fuller });
    }
    return lacks;
  }
}
