import type { Cell } from '../../cells/cell.ts';
import { MIDNIGHT, momentOfSerial } from '../../cells/moments.ts';
import { parseBareNumber, plainText, withoutNoise } from '../../cells/numbers.ts';
import { LIMITS, tooManyColumns } from '../../limits.ts';
import { Rejection } from '../../rejection.ts';
import type { ZipEntry } from '../zip.ts';
import { RichText, type SharedStrings, unescapeExcel } from './shared-strings.ts';
import { type Attributes, cellTooLong, streamXml } from './xml.ts';

/** What a number format shows: a date, a time or duration, or a code padded with zeros to this many digits. */
export type NumberStyle = 'date' | 'time' | number | undefined;

export interface WorkbookCells {
  strings: SharedStrings;
  styles: readonly NumberStyle[];
  from1904: boolean;
}

export interface SheetRow {
  line: number;
  cells: Cell[];
}

const LAST_ROW = 2 ** 24;

/** The rows of a sheet that hold something, in batches. */
export async function* sheetRows(
  part: ZipEntry,
  workbook: WorkbookCells,
): AsyncGenerator<SheetRow[]> {
  let rows: SheetRow[] = [];
  let row: SheetRow = { line: 0, cells: [] };
  let rowLength = 0;
  let place = -1;
  let attributes: Attributes = {};
  let value: string | undefined;
  let inValue = false;
  let isFormula = false;
  const inline = new RichText();

  const closeCell = (): void => {
    const cell =
      attributes.t === 'inlineStr'
        ? inline.take() || (value ?? '')
        : cellOf(value, attributes, isFormula, workbook);
    if (cell === '') return;
    rowLength += typeof cell === 'string' ? cell.length : 0;
    if (rowLength > LIMITS.recordBytes) throw cellTooLong();
    while (row.cells.length < place) row.cells.push('');
    row.cells[place] = cell;
  };
  const parsing = streamXml(part, {
    open(name, read) {
      if (name === 'c') {
        attributes = read();
        place = attributes.r ? placeOf(attributes.r) : place + 1;
        if (place >= LIMITS.columns) throw tooManyColumns();
        value = undefined;
        isFormula = false;
      } else if (name === 'v') {
        inValue = true;
        value = '';
      } else if (name === 'row') {
        const line = Number(read().r ?? row.line + 1);
        if (!(line > row.line && line <= LAST_ROW))
          throw new Rejection(
            'it is a damaged workbook (its rows are out of order). Save it again.',
          );
        row = { line, cells: [] };
        place = -1;
        rowLength = 0;
      } else if (name === 'f') isFormula = true;
      else inline.open(name);
    },
    text(text) {
      if (inValue) value += text;
      else inline.text(text);
    },
    close(name) {
      if (name === 'v') inValue = false;
      else if (name === 'c') closeCell();
      else if (name === 'row' && row.cells.length) rows.push(row);
      else inline.close(name);
    },
  });
  for await (const _pause of parsing) {
    if (rows.length) yield rows;
    rows = [];
  }
}

/** B3 is in place 1. */
function placeOf(reference: string): number {
  let column = 0;
  for (let at = 0; reference.charCodeAt(at) >= 65; at++)
    column = column * 26 + (reference.charCodeAt(at) & 31);
  return Math.max(column - 1, 0);
}

function cellOf(
  value: string | undefined,
  { t, s }: Attributes,
  isFormula: boolean,
  workbook: WorkbookCells,
): Cell {
  // A library that writes a formula does not work it out; only a spreadsheet program does, on saving.
  if (!value)
    return isFormula && t !== 'str' ? { kind: 'error', text: 'formula with no saved value' } : '';
  switch (t) {
    case 's':
      return workbook.strings.get(Number(value)) ?? { kind: 'error', text: 'missing text' };
    case 'str':
      return unescapeExcel(value);
    case 'b':
      return value === '1' || value === 'true' ? 'TRUE' : 'FALSE';
    case 'e':
      return { kind: 'error', text: value };
    case 'd':
      return { kind: 'moment', text: value };
    default:
      return numberCell(value.trim(), workbook.styles[Number(s ?? 0)], workbook.from1904);
  }
}

function numberCell(value: string, style: NumberStyle, from1904: boolean): Cell {
  if (style === 'date' || style === 'time') {
    const serial = Number(value);
    const moment = momentOfSerial(serial, from1904);
    // A time format may hide a date, but a small number under it is a time of day or a duration.
    if (
      moment &&
      (serial < 1 ? style === 'time' || !from1904 : style === 'time' && serial < 10_000)
    ) {
      const hours = Math.floor(serial + 1e-9) * 24 + Number(moment.time.slice(0, 2));
      return String(hours).padStart(2, '0') + moment.time.slice(2);
    }
    if (moment)
      return {
        kind: 'moment',
        text: moment.time === MIDNIGHT ? moment.date : `${moment.date} ${moment.time}`,
      };
  }
  const exact =
    value.length > 15 || /e/i.test(value) || value.endsWith('.0')
      ? parseBareNumber(value)
      : undefined;
  const text = exact ? plainText(withoutNoise(exact)) : value;
  return {
    kind: 'number',
    text: typeof style === 'number' && /^\d+$/.test(text) ? text.padStart(style, '0') : text,
    from1904,
  };
}
