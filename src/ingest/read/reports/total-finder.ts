// Finds the rows of a table that add up other rows, without knowing any word.
//
// As the lines go by, it keeps running sums, and holds back the suspects: the lines that are
// emptier than most, or have only a label and figures. Each is stored with the sums before it, so
// the sum of any group between two of them is one subtraction. Every other line is passed on almost
// at once. At the end, `findTotals` works out which suspects are totals.
import { textOf } from '../../cells/cell.ts';
import type { Row } from '../../formats/format.ts';
import { ColumnCensus } from './column-census.ts';
import { findTotals, type Suspect } from './groups.ts';
import { type Line, labelsOf, patternOf, plus, type Sums, sharesSerial } from './line.ts';

/** So many lines at each end of a table are suspects in any case. */
const END_LINES = 4;
/** Past this many held cells, the commonest layout among the suspects is taken for data. */
const MOST_HELD_CELLS = 500_000;

export class TotalFinder {
  private readonly census = new ColumnCensus();
  private sums: Sums = [0];
  private suspects: Suspect[] = [];
  /** The latest lines, which may turn out to be the last. */
  private readonly latest: Suspect[] = [];
  private lastGap: Sums = [0];
  private lastNewLabel: Sums = [0];
  /** Shared by the lines since the last gap, and filled in at the next. */
  private nextGap: Sums[] = [];
  private heldCells = 0;
  private readonly dataPatterns = new Set<string>();

  constructor(private readonly take: (row: Row, isTotal: boolean) => void) {}

  /** Notes a blank row or a heading, where a group may start or end. */
  gap(): void {
    this.nextGap.push(this.sums);
    this.nextGap = [];
  }

  /** Takes a line that has figures. */
  add(line: Line): void {
    const { latest, sums } = this;
    const previous = latest.at(-1);
    const startsAbove = [this.lastGap, this.lastNewLabel];
    if (previous) {
      previous.next = line;
      if (previous.startsBelow !== this.nextGap) this.lastGap = sums;
      if (firstLabel(line) !== firstLabel(previous.line)) this.lastNewLabel = sums;
    }
    this.census.count(line);
    this.sums = plus(sums, line.sums);
    latest.push({
      line,
      previous: previous?.line,
      before: sums,
      after: this.sums,
      startsAbove,
      startsBelow: this.nextGap,
    });
    if (latest.length <= END_LINES) return;
    const oldest = latest.shift() as Suspect;
    if (this.isSuspect(oldest)) this.hold(oldest);
    else this.take(oldest.line.row, false);
  }

  /**
   * `isSetApart`: notes follow the last line, or a blank row precedes it. Gives whether that line
   * is a total.
   */
  end(isSetApart: boolean): boolean {
    const suspects = [...this.suspects, ...this.latest];
    const totals = findTotals(suspects, this.census, isSetApart);
    for (const { line } of suspects) this.take(line.row, totals.has(line));
    const last = suspects.at(-1);
    return last !== undefined && totals.has(last.line);
  }

  private isSuspect({ line, previous, before }: Suspect): boolean {
    if (!previous || line.row.addsUp || (before[0] ?? 0) < END_LINES) return true;
    // The lines of an invoice differ in little, and would nearly all be held.
    const isRecord = line.kinds.includes('date') && sharesSerial(line, previous);
    if (isRecord && !this.census.isSparse(line, 2)) return false;
    const labels = labelsOf(line, previous);
    const looksLikeTotal =
      labels === 1 ||
      (labels === 2 && !line.kinds.includes('date')) ||
      this.census.isSparse(line, labels);
    return looksLikeTotal && !(this.dataPatterns.size && this.dataPatterns.has(patternOf(line)));
  }

  private hold(suspect: Suspect): void {
    this.suspects.push(suspect);
    this.heldCells += suspect.line.kinds.length;
    if (this.heldCells <= MOST_HELD_CELLS) return;
    const counts = new Map<string, number>();
    for (const pattern of this.suspects.map(({ line }) => patternOf(line)))
      counts.set(pattern, (counts.get(pattern) ?? 0) + 1);
    // Layouts go until half the room is free, so that this is seldom done.
    let left = this.suspects.length / 2;
    for (const [pattern, count] of [...counts].sort((a, b) => b[1] - a[1])) {
      if (left > 0) this.dataPatterns.add(pattern);
      left -= count;
    }
    this.heldCells = 0;
    this.suspects = this.suspects.filter((held) => {
      if (this.isSuspect(held)) return true;
      this.take(held.line.row, false);
      return false;
    });
  }
}

function firstLabel({ row, kinds }: Line): string {
  return textOf(row.cells[kinds.findIndex((kind) => kind === 'words' || kind === 'code')]);
}
