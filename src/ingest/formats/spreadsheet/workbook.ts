// What every kind of spreadsheet has in common. A reader (xlsx.ts, xlsb.ts, xls.ts, ods.ts) only
// decodes its file into a `Workbook`. Which sheets are read, where the header is and what merged
// cells mean are decided once, in sheet-tables.ts, and what a number stands for in cells.ts.
import type { Cell } from '../../cells/cell.ts';
import { inMib, LIMITS, tooMany, tooManyColumns } from '../../limits.ts';
import { Rejection } from '../../rejection.ts';
import type { Bytes } from '../bytes.ts';
import type { Merge, ReadContext, Row } from '../format.ts';

export interface WorkbookReader {
  readWorkbook(bytes: Bytes, context: ReadContext): Promise<Workbook>;
}

/** Its sheets, in order. Each is opened at most once, and none after a later one. */
export type Workbook = Sheet[];

export interface Sheet {
  name: string;
  visible: boolean;
  open(): Promise<SheetContent>;
}

export interface SheetContent {
  /** The rows that hold something, in batches. They have no `number` yet. */
  rows: AsyncIterable<Row[]> | Iterable<Row[]>;
  /** From the top down. The list may grow as rows are read, so long as it is ahead of them. */
  merges: readonly Merge[];
}

/** Gathers a sheet's cells, which come row by row, into rows within the limits. */
export class RowBuilder {
  row: Row = { number: 0, line: 0, cells: [] };
  private finished: Row[] = [];
  private characters = 0;

  start(line: number): void {
    if (!(line > this.row.line)) throw damagedWorkbook('its rows are out of order');
    if (line > LIMITS.sheetRows) throw tooMany('rows', LIMITS.sheetRows, 'Save it as CSV.');
    if (this.row.cells.length) this.finished.push(this.row);
    this.row = { number: 0, line, cells: [] };
    this.characters = 0;
  }

  set(place: number, cell: Cell): void {
    if (cell === '') return;
    if (place >= LIMITS.columns) throw tooManyColumns();
    if (typeof cell === 'string') this.characters += cell.length;
    if (this.characters > LIMITS.recordBytes) throw cellTooLong();
    const { cells } = this.row;
    while (cells.length < place) cells.push('');
    cells[place] = cell;
  }

  /** The rows that were finished since the last call. */
  take(): Row[] {
    return this.finished.splice(0);
  }

  /** The remaining rows, at the end of the sheet. */
  end(): Row[] {
    return this.row.cells.length ? [...this.take(), this.row] : this.take();
  }
}

export function addMerge(merges: Merge[], merge: Merge): void {
  if (merges.push(merge) > LIMITS.merges)
    throw tooMany('merged cells', LIMITS.merges, 'Save it as CSV.');
}

export function fromTheTop(merges: Merge[]): Merge[] {
  return merges.sort((a, b) => a.top - b.top);
}

export function damagedWorkbook(cause: string): Rejection {
  return new Rejection(`it is a damaged workbook (${cause}). Save it again, as .xlsx.`);
}

export function needsPassword(): Rejection {
  return new Rejection('it is a workbook with a password. Save it without one.');
}

export function cellTooLong(): Rejection {
  return new Rejection(
    `it has a cell or row longer than the limit of ${inMib(LIMITS.recordBytes)}. Shorten it.`,
  );
}
