// The last resort in telling a total: a label that is nothing but a word for one. It tips a sum
// that has too few digits to be told from chance, and it shows a closing total that does not add
// up, because rows were filtered out or a cell above it is bad.
import { type Cell, isBlank, textOf } from '../../cells/cell.ts';
import { parseNumber } from '../../cells/numbers.ts';
import type { Row } from '../../formats/format.ts';
import type { Line } from './line.ts';
import type { NotData } from './marks.ts';

const WORDS = `total(?:e?s?|t|i) totaal sum sum+a summe gesamt(?:summe|ergebnis)? insgesamt razem
  ogółem celkem spolu összesen yhteensä toplam итого всего разом σύνολο المجموع
  [合総总總小][計计] 합계`;
const LABEL = new RegExp(
  `^(?:(?:grand?|sub|sous)[ -]?)?(?:${WORDS.split(/\s+/).join('|')})` +
    String.raw`(?: general| geral| général| result)?\s*(?:[:：].*|\(.*\))?$`,
  'i',
);

/** A closing total is followed by fewer than this many notes and further totals. */
const CLOSING_ROWS = 10;

export const isWordForTotal = (text: string): boolean => LABEL.test(text.trim());

/** Whether a line with no date has a text such as "Total", or Excel's "North Total". */
export function isCalledTotal({ row, kinds }: Line): boolean {
  const endsInWord = (text: string): boolean =>
    isWordForTotal(text) || isWordForTotal(text.trim().split(' ').at(-1) ?? '');
  return !kinds.includes('date') && row.cells.some((cell) => endsInWord(textOf(cell)));
}

/** A label such as "Total", and then only figures. */
export function isLabelledTotal(row: Row): boolean {
  const cells = row.written ?? row.cells;
  const first = cells.findIndex((cell) => !isBlank(cell));
  if (!isWordForTotal(textOf(cells[first]))) return false;
  const texts = cells.slice(first + 1).map((cell) => (isBlank(cell) ? '-' : textOf(cell).trim()));
  const rest = texts.filter((text) => text !== '-');
  return rest.length > 0 && rest.every((text) => parseNumber(text).some(Boolean));
}

const hasOneCell = (cells: readonly Cell[]): boolean =>
  cells.filter((cell) => !isBlank(cell)).length === 1;

/** Holds back a labelled total and the notes below it, until it is known if they end the table. */
export class ClosingRows {
  private readonly run = new Map<Row, NotData>();
  /** The rows of the run that nothing else has told from data. */
  private readonly held: Row[] = [];

  constructor(private readonly pass: (row: Row, verdict?: NotData) => void) {}

  /** Takes every row of the table in order, before it is judged. */
  see(row: Row, mayBeNote: boolean): void {
    const { run } = this;
    if (run.size >= CLOSING_ROWS) this.release();
    if (isLabelledTotal(row)) run.set(row, 'total');
    else if (run.size && (mayBeNote || hasOneCell(row.written ?? row.cells))) run.set(row, 'note');
    else if (run.size) this.release();
  }

  take(row: Row, verdict?: NotData): void {
    if (!verdict && this.run.size && this.run.has(row)) this.held.push(row);
    else this.pass(row, verdict);
  }

  end(): void {
    for (const row of this.held) this.pass(row, this.run.get(row));
  }

  private release(): void {
    this.run.clear();
    for (const row of this.held.splice(0)) this.pass(row);
  }
}
