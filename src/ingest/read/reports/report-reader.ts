// Tells the data in a report from what people put around it: totals, notes and further tables.
//
// A note is a row with a cell or two of text, below the table or at the foot of a page. A second
// table starts after a blank row, with a row of words where the first table has figures or dates.
import { type Cell, textOf } from '../../cells/cell.ts';
import type { Row } from '../../formats/format.ts';
import { type Kind, type Line, lineOf, rankOf } from './line.ts';
import type { NotData } from './marks.ts';
import { TotalFinder } from './total-finder.ts';
import { ClosingRows } from './total-label.ts';

/** A longer run of rows with only a name is data. */
const MOST_NOTES = 100;
/** A footnote's mark, a caption with a colon, or a sentence. */
const PROSE = /^(?:[*†‡※©]|[#(]\d*\)?\s|\[\d+\])|[:：](?!\S)|(?:\S+\s+){3}\S+[.!]$|(?:\S+\s+){7}/;

const textsOf = ({ row, kinds }: Line): string[] =>
  kinds.flatMap((kind, place) => (kind === 'blank' ? [] : textOf(row.cells[place]).trim()));

/** Whether a row is so much emptier than a row of data that it could be a note or a heading. */
export function mayBeNote(line: Line, data: Line): boolean {
  const { row, kinds } = line.row.written ? lineOf({ ...line.row, cells: line.row.written }) : line;
  let filled = 0;
  for (const kind of kinds) if (kind !== 'blank' && ++filled > 2) return false;
  const [first = '', second = ''] = textsOf({ ...line, row, kinds });
  const last = kinds.findLast((kind) => kind !== 'blank');
  if (first.endsWith(':')) return last !== 'figure';
  // A footnote's number is its only figure.
  if (kinds.includes('figure') && !/^\(?\d\)?$/.test(first)) return false;
  if (kinds.includes('figure') && !/\s/.test(second)) return false;
  return (last === 'words' || last === 'code') && textsOf(data).length > filled;
}

export function mayBeHeader({ kinds }: Line): boolean {
  const filled = kinds.filter((kind) => kind !== 'blank');
  return filled.length > 1 && filled.every((kind) => kind === 'words');
}

export class ReportReader {
  private readonly totals: TotalFinder;
  private readonly closing: ClosingRows;
  /** The rows since the last full one, until it is known whether the table goes on below them. */
  private sparse: { line: Line; isAfterGap: boolean }[] = [];
  private lastFull?: Line;
  /** For each column, whether it has held figures or dates, and never words. */
  private readonly isTyped: (boolean | undefined)[] = [];
  private isAfterGap = false;
  private lastWasAfterGap = false;
  private inSecondTable = false;
  private readonly seen = { full: 0, afterGap: 0, sparse: 0 };

  /** `isOwnHeader` tells a header that names the source's columns, which starts no other table. */
  constructor(
    take: (row: Row, verdict?: NotData) => void,
    private readonly isOwnHeader: (cells: readonly Cell[]) => boolean,
  ) {
    this.closing = new ClosingRows(take);
    this.totals = new TotalFinder((row, isTotal) =>
      this.closing.take(row, isTotal ? 'total' : undefined),
    );
  }

  /** Notes a row that is skipped. */
  gap(isBlank: boolean): void {
    this.isAfterGap ||= isBlank;
    this.totals.gap();
  }

  /** Notes a repeat of the header. */
  newPage(): void {
    this.passSparse((line) => !this.seen.sparse && /\s/.test(textsOf(line).join(' ')));
    this.inSecondTable = this.isAfterGap = false;
    this.totals.gap();
  }

  add(row: Row): void {
    const line = lineOf(row);
    const { lastFull, isAfterGap, seen } = this;
    if (!this.inSecondTable && lastFull && this.startsTable(line)) {
      this.passSparse(() => true);
      this.inSecondTable = true;
    }
    if (this.inSecondTable) {
      this.closing.take(row, 'table');
      return;
    }
    const isSparse = lastFull !== undefined && !row.addsUp && mayBeNote(line, lastFull);
    this.closing.see(row, isSparse);
    if (isSparse || (lastFull && this.mayHeadTable(line))) {
      if (this.sparse.length >= MOST_NOTES) this.passSparse();
      this.sparse.push({ line, isAfterGap: isAfterGap && isSparse });
      this.totals.gap();
    } else {
      if (this.sparse.length) this.passSparse();
      seen.full++;
      if (isAfterGap) seen.afterGap++;
      [this.lastFull, this.lastWasAfterGap, this.isAfterGap] = [line, isAfterGap, false];
      this.addFull(line);
    }
  }

  end(): void {
    const { sparse, seen } = this;
    const texts = sparse.map(({ line }) => textsOf(line).join(' '));
    // In a file with a blank line after every row, one more sets nothing apart.
    const gapsCount = seen.afterGap * 2 < seen.full;
    const hasPhrase = texts.some((text) => /\s/.test(text));
    const isNote = (line: Line, isAfterGap: boolean): boolean =>
      (isAfterGap && gapsCount && hasPhrase) ||
      (!seen.sparse && PROSE.test(textsOf(line).join(' ')));
    const hasNotes = sparse.some(({ line, isAfterGap }) => isNote(line, isAfterGap));
    const endsInTotal = this.totals.end(hasNotes || (this.lastWasAfterGap && gapsCount));
    this.passSparse((line, isAfterGap) => endsInTotal || isNote(line, isAfterGap));
    this.closing.end();
  }

  private addFull(line: Line): void {
    const { kinds, row } = line;
    const hasFigures = kinds.includes('figure');
    for (const [place, kind] of kinds.entries()) {
      if (kind === 'figure' || kind === 'date') this.isTyped[place] ??= true;
      // The label of a total may stand in a column of dates.
      else if (kind === 'words' && (!hasFigures || !this.isTyped[place]))
        this.isTyped[place] = false;
    }
    if (hasFigures || row.addsUp) this.totals.add(line);
    else this.closing.take(row);
  }

  private mayHeadTable(line: Line): boolean {
    if (!this.isAfterGap || this.seen.afterGap * 2 >= this.seen.full) return false;
    return this.isTyped.includes(true) && mayBeHeader(line) && !textsOf(line)[0]?.endsWith(':');
  }

  private startsTable(line: Line): boolean {
    if (!this.isAfterGap) return false;
    const typed = this.isTyped.flatMap((isTyped, place) => (isTyped ? place : []));
    // A table that is too narrow to reach those columns shows in its first row of figures.
    const above = this.sparse.at(-1)?.line;
    if (above && this.mayHeadTable(above) && line.kinds.includes('figure')) {
      const isNew = (kind: Kind, place: number): boolean =>
        kind === 'figure' && this.isTyped[place] === false;
      const isNarrow = typed.every((place) => !rankOf(line.kinds[place]));
      return isNarrow && line.kinds.some(isNew) && !this.isOwnHeader(above.row.cells);
    }
    if (!this.mayHeadTable(line)) return false;
    // A row of data with one bad cell keeps its other figures and dates, and is not all words.
    const differs = typed.some((place) => line.kinds[place] === 'words' || line.row.problem);
    return differs && !this.isOwnHeader(line.row.cells);
  }

  /**
   * Passes on the sparse rows: as notes from the first that `startsNotes`, and as data before it.
   */
  private passSparse(startsNotes?: (line: Line, isAfterGap: boolean) => boolean): void {
    const rows = this.sparse.splice(0);
    const first = rows.findIndex(({ line, isAfterGap }) => startsNotes?.(line, isAfterGap));
    for (const [index, { line }] of rows.entries()) {
      const isNote = first >= 0 && index >= first;
      if (!isNote) this.seen.sparse++;
      this.closing.take(line.row, isNote ? 'note' : undefined);
    }
  }
}
