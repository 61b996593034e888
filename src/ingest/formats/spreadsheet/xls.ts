// The workbook of Excel 97 to 2003: one stream of records in a compound file ([MS-XLS]). The
// records of the workbook come first, and say where those of each sheet start. The file is held in
// memory, which its 65,536 rows to a sheet allow.
//
// cfb opens the compound file. The records are decoded here, because the libraries for that either
// are no longer kept up or cannot tell hidden sheets, errors, number formats and charts from data.
import CFB from 'cfb';
import type { Cell } from '../../cells/cell.ts';
import { inMib, LIMITS } from '../../limits.ts';
import { Rejection } from '../../rejection.ts';
import type { Bytes } from '../bytes.ts';
import type { Merge, Row } from '../format.ts';
import { decoding, errorCell, readFormula, readRk, styledCell } from './binary.ts';
import { booleanCell, type CellLookups, sharedText, styleOf } from './cells.ts';
import { addsUp } from './formulas.ts';
import { SharedStrings } from './shared-strings.ts';
import {
  addMerge,
  damagedWorkbook,
  fromTheTop,
  needsPassword,
  RowBuilder,
  type SheetContent,
  type Workbook,
} from './workbook.ts';
import { RecordText, recordsFrom, Type } from './xls-records.ts';

const EXCEL_97 = 0x600;

export async function readWorkbook(bytes: Bytes): Promise<Workbook> {
  if (bytes.size > LIMITS.xlsBytes) {
    throw new Rejection(
      `it is larger than the limit of ${inMib(LIMITS.xlsBytes)} for .xls. Save it as .xlsx.`,
    );
  }
  const streams = streamsOf(bytes.read(0, bytes.size));
  // An .xlsx or .xlsb with a password is wrapped in a compound file too.
  if (CFB.find(streams, '/EncryptedPackage')) throw needsPassword();
  const content = (CFB.find(streams, '/Workbook') ?? CFB.find(streams, '/Book'))?.content;
  if (!content) return [];
  const stream = Buffer.isBuffer(content) ? content : Buffer.from(content);
  return decoding(() => readSheetList(stream));
}

function streamsOf(file: Buffer): CFB.CFB$Container {
  try {
    return CFB.parse(file);
  } catch {
    throw damagedWorkbook('it is incomplete, or its streams cannot be found');
  }
}

function readSheetList(stream: Buffer): Workbook {
  if (stream.readUInt16LE(4) !== EXCEL_97)
    throw new Rejection('it is a workbook of Excel 95 or older. Save it as .xlsx or CSV.');
  const sheets: Workbook = [];
  const codes = new Map<number, string>();
  const formats: number[] = [];
  const lookups = { strings: new SharedStrings(), from1904: false };
  for (const record of recordsFrom(stream, 0)) {
    const { type, data } = record;
    if (type === Type.Password) throw needsPassword();
    if (type === Type.From1904) lookups.from1904 = data.readUInt16LE(0) > 0;
    else if (type === Type.Style) formats.push(data.readUInt16LE(2));
    else if (type === Type.NumberFormat)
      codes.set(data.readUInt16LE(0), new RecordText(record, 2).next());
    else if (type === Type.Strings) {
      for (const texts = new RecordText(record, 8); !texts.isAtEnd; )
        lookups.strings.add(texts.next());
    } else if (type === Type.Sheet && data.readUInt8(5) === 0) {
      // Any other value there marks a chart or a sheet of macros.
      const start = data.readUInt32LE(0);
      sheets.push({
        name: new RecordText(record, 6).next(1),
        visible: (data.readUInt8(4) & 3) === 0,
        open: async () => decoding(() => readSheet(stream, start, { ...lookups, styles })),
      });
    }
  }
  const styles = formats.map((id) => styleOf(id, codes.get(id)));
  return sheets;
}

function readSheet(stream: Buffer, start: number, lookups: CellLookups): SheetContent {
  // By line and place. Some programs write the cells column by column.
  const grid: Cell[][] = [];
  const totals = new Set<number>();
  const merges: Merge[] = [];
  let [line, place] = [0, 0];
  const set = (cell: Cell): void => {
    const cells = grid[line] ?? [];
    cells[place] = cell;
    grid[line] = cells;
  };
  const noteFormula = (data: Buffer, at: number): void => {
    const tokens = data.subarray(at + 2, at + 2 + data.readUInt16LE(at));
    if (addsUp(readFormula(tokens, 2, line, place), line, place)) totals.add(line);
  };
  for (const record of recordsFrom(stream, start)) {
    const { type, data } = record;
    const word = (index: number): number => data.readUInt16LE(2 * index);
    if (CELL_TYPES.has(type)) [line, place] = [word(0) + 1, word(1)];
    switch (type) {
      case Type.SharedText:
        set(sharedText(lookups, data.readUInt32LE(6)));
        break;
      case Type.Text:
      case Type.RichText:
        set(new RecordText(record, 6).next());
        break;
      case Type.Number:
        set(styledCell(data.readDoubleLE(6), word(2), lookups));
        break;
      case Type.Rk:
      case Type.ManyRks:
        for (let at = 4; at + 6 <= data.length; at += 6, place++)
          set(styledCell(readRk(data, at + 2), data.readUInt16LE(at), lookups));
        break;
      case Type.BooleanOrError:
        set(data.readUInt8(7) ? errorCell(data.readUInt8(6)) : booleanCell(data.readUInt8(6) > 0));
        break;
      case Type.Formula:
        set(formulaResult(data, lookups));
        noteFormula(data, 20);
        break;
      // These two follow the formula's own record.
      case Type.SharedFormula:
        noteFormula(data, 8);
        break;
      case Type.FormulaText:
        set(new RecordText(record, 0).next());
        break;
      case Type.Merges:
        for (let at = 1; at < 4 * word(0); at += 4) {
          const [top, bottom] = [word(at) + 1, word(at + 1) + 1];
          addMerge(merges, { top, bottom, left: word(at + 2), right: word(at + 3) });
        }
    }
  }
  return { rows: rowsOf(grid, totals), merges: fromTheTop(merges) };
}

/** These start with the cell's row and column. */
const CELL_TYPES = new Set<number>([
  Type.SharedText,
  Type.Text,
  Type.RichText,
  Type.Number,
  Type.Rk,
  Type.ManyRks,
  Type.BooleanOrError,
  Type.Formula,
]);

/** A result that is not a number is stored as a NaN, with its kind in the first byte. */
function formulaResult(data: Buffer, lookups: CellLookups): Cell {
  if (data.readUInt16LE(12) !== 0xffff)
    return styledCell(data.readDoubleLE(6), data.readUInt16LE(4), lookups);
  const [kind, value] = [data.readUInt8(6), data.readUInt8(8)];
  if (kind === 1) return booleanCell(value > 0);
  return kind === 2 ? errorCell(value) : '';
}

function* rowsOf(grid: readonly Cell[][], totals: ReadonlySet<number>): Generator<Row[]> {
  const rows = new RowBuilder();
  for (const [line, cells] of grid.entries()) {
    if (!cells) continue;
    rows.start(line);
    if (totals.has(line)) rows.row.addsUp = true;
    for (const [place, cell = ''] of cells.entries()) rows.set(place, cell);
    yield rows.take();
  }
  yield rows.end();
}
