import { type Cell, isBlank, textOf } from '../cells/cell.ts';
import { isReport, type Row, type Table } from '../formats/format.ts';
import { FOOTER_ROWS, isNote, isTotalsRow } from './footer.ts';

export interface RowHandlers {
  /** A row of data, or one with a `problem`. */
  take(row: Row): void;
  skip(): void;
}

/** Tells a table's data from its blank rows, repeated headers and totals footer. Rows must come in order. */
export class RowClassifier {
  private readonly headers: string[];
  private readonly isReport: boolean;
  /** A totals row and what came after it, until it is known whether the table ends there. */
  private held: Row[] = [];
  private lastNumber = 0;

  constructor(
    private readonly table: Table,
    private readonly skipRows: RegExp | undefined,
    private readonly handlers: RowHandlers,
  ) {
    this.headers = table.headers.map(folded);
    this.isReport = isReport(table);
  }

  add(row: Row): void {
    if (row.number !== this.lastNumber + 1) this.release();
    this.lastNumber = row.number;
    if (this.isSkipped(row)) {
      this.handlers.skip();
      return;
    }
    if (this.held.length >= FOOTER_ROWS) this.release();
    if (
      this.isReport &&
      !this.table.frozen &&
      (isTotalsRow(row.cells) || (this.held.length && isNote(row.cells)))
    ) {
      this.held.push(row);
      return;
    }
    this.release();
    this.handlers.take(row);
  }

  isSkipped(row: Row): boolean {
    return (
      row.cells.every(isBlank) ||
      this.repeatsHeader(row.cells) ||
      Boolean(this.skipRows?.test(rawOf(row)))
    );
  }

  /** `lastNumber` is that of the table's last row, which this classifier need not have seen. */
  end(lastNumber = this.lastNumber): void {
    if (lastNumber === this.lastNumber) {
      for (const row of this.held)
        Object.assign(row, { problem: 'it is part of a totals footer', isFooter: true });
    }
    this.release();
  }

  private release(): void {
    if (this.held.length) for (const row of this.held.splice(0)) this.handlers.take(row);
  }

  private repeatsHeader(cells: readonly Cell[]): boolean {
    if (!this.isReport) return false;
    const { headers, table } = this;
    // Files pasted together keep their byte order marks, which hide the quote that opens the first header.
    const same = (cell: Cell | undefined, place: number): boolean => {
      const text = textOf(cell);
      return (
        folded(text.startsWith('\uFEFF"') ? text.slice(2, -1) : text) === (headers[place] ?? '')
      );
    };
    return cells.every(same) && table.headers.every((_, place) => same(cells[place], place));
  }
}

export function folded(header: string): string {
  return header.trim().toLowerCase();
}

/** The row as it stands in the file, or a sheet's row as a line of CSV. */
export function rawOf({ raw, cells }: Row): string {
  const field = (text: string): string =>
    /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  return raw ?? cells.map((cell) => field(textOf(cell))).join(',');
}
