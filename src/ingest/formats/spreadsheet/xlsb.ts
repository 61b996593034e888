// Excel's binary workbook: the parts of an .xlsx, each as a stream of records ([MS-XLSB]).
import type { Cell } from '../../cells/cell.ts';
import { LIMITS } from '../../limits.ts';
import type { Bytes } from '../bytes.ts';
import type { Merge, ReadContext, Row } from '../format.ts';
import { type ZipEntry, zipEntries } from '../zip.ts';
import { decoding, errorCell, readFormula, readRk, styledCell } from './binary.ts';
import { booleanCell, type CellLookups, type NumberStyle, sharedText, styleOf } from './cells.ts';
import { addsUp } from './formulas.ts';
import { readPackage, type WorkbookPart } from './office-package.ts';
import { addMerge, cellTooLong, damagedWorkbook, RowBuilder, type Workbook } from './workbook.ts';

const Type = {
  Row: 0,
  Blank: 1,
  Rk: 2,
  Error: 3,
  Boolean: 4,
  Number: 5,
  Text: 6,
  SharedText: 7,
  TextFormula: 8,
  NumberFormula: 9,
  BooleanFormula: 10,
  ErrorFormula: 11,
  /** The types from Blank to SharedText again, for a cell that follows the one before it. */
  FirstShort: 12,
  LastShort: 18,
  StringItem: 19,
  NumberFormat: 44,
  Style: 47,
  RichText: 62,
  Properties: 153,
  Sheet: 156,
  Merge: 176,
  SharedFormula: 427,
  CellStyles: 617,
} as const;

export async function readWorkbook(bytes: Bytes, { budget }: ReadContext): Promise<Workbook> {
  return readPackage(await zipEntries(bytes, budget), {
    workbook: readSheetList,
    styles: readStyles,
    strings: (part, strings) =>
      readRecords(part, (type, data) => {
        if (type === Type.StringItem) strings.add(textAt(data, 1));
      }),
    merges: readMerges,
    rows: readRows,
  });
}

async function readSheetList(part: ZipEntry): Promise<WorkbookPart> {
  const workbook: WorkbookPart = { sheets: [], from1904: false };
  await readRecords(part, (type, data) => {
    if (type === Type.Properties) workbook.from1904 = (data.readUInt8(0) & 1) > 0;
    if (type !== Type.Sheet) return;
    const id = textAt(data, 8);
    const name = textAt(data, 12 + 2 * id.length);
    workbook.sheets.push({ name, visible: !data.readUInt32LE(0), id });
  });
  return workbook;
}

async function readStyles(part: ZipEntry): Promise<NumberStyle[]> {
  const codes = new Map<number, string>();
  let formats: number[] | undefined;
  await readRecords(part, (type, data) => {
    if (type === Type.NumberFormat) codes.set(data.readUInt16LE(0), textAt(data, 2));
    else if (type === Type.CellStyles) formats = [];
    else if (type === Type.Style) formats?.push(data.readUInt16LE(2));
  });
  return formats?.map((id) => styleOf(id, codes.get(id))) ?? [];
}

async function readMerges(part: ZipEntry): Promise<Merge[]> {
  const merges: Merge[] = [];
  await readRecords(part, (type, data) => {
    if (type !== Type.Merge) return;
    const edge = (index: number): number => data.readUInt32LE(4 * index);
    addMerge(merges, { top: edge(0) + 1, bottom: edge(1) + 1, left: edge(2), right: edge(3) });
  });
  return merges;
}

async function* readRows(part: ZipEntry, lookups: CellLookups): AsyncGenerator<Row[]> {
  const rows = new RowBuilder();
  let place = -1;
  const noteFormula = (data: Buffer, at: number): void => {
    const tokens = data.subarray(at + 4, at + 4 + data.readUInt32LE(at));
    const { line } = rows.row;
    if (addsUp(readFormula(tokens, 4, line, place), line, place)) rows.row.addsUp = true;
  };
  const reading = streamRecords(part, (type, data) => {
    if (type === Type.Row) {
      rows.start(data.readUInt32LE(0) + 1);
      place = -1;
    } else if (type === Type.SharedFormula) noteFormula(data, 16);
    else if (type >= Type.FirstShort && type <= Type.LastShort)
      rows.set(++place, cellOf(type - Type.FirstShort + Type.Blank, data, lookups));
    else if (type < Type.FirstShort || type === Type.RichText) {
      place = data.readUInt32LE(0);
      rows.set(place, cellOf(type, data.subarray(4), lookups));
      if (type === Type.NumberFormula) noteFormula(data, 18);
    }
  });
  for await (const _pause of reading) yield rows.take();
  yield rows.end();
}

/** `data` has the cell's style in its first four bytes, and then its value. */
function cellOf(type: number, data: Buffer, lookups: CellLookups): Cell {
  switch (type) {
    case Type.Rk:
      return styledCell(readRk(data, 4), data.readUIntLE(0, 3), lookups);
    case Type.Number:
    case Type.NumberFormula:
      return styledCell(data.readDoubleLE(4), data.readUIntLE(0, 3), lookups);
    case Type.Error:
    case Type.ErrorFormula:
      return errorCell(data.readUInt8(4));
    case Type.Boolean:
    case Type.BooleanFormula:
      return booleanCell(data.readUInt8(4) > 0);
    case Type.Text:
    case Type.TextFormula:
      return textAt(data, 4);
    case Type.RichText:
      return textAt(data, 5);
    case Type.SharedText:
      return sharedText(lookups, data.readUInt32LE(4));
    default:
      return '';
  }
}

/** A text that is absent has a length of -1. */
function textAt(data: Buffer, at: number): string {
  return data.toString('utf16le', at + 4, at + 4 + 2 * data.readInt32LE(at));
}

type RecordHandler = (type: number, data: Buffer) => void;

/** Goes through a part's records, pausing after each chunk. */
async function* streamRecords(part: ZipEntry, handle: RecordHandler): AsyncGenerator<void> {
  let bytes = Buffer.alloc(0);
  let at = 0;
  // A record starts with its type and its length, seven bits to a byte.
  const readNumber = (): number => {
    let value = 0;
    for (let factor = 1, byte = 0x80; byte >= 0x80; factor *= 0x80) {
      byte = bytes[at++] ?? 0;
      value += (byte & 0x7f) * factor;
    }
    return value;
  };
  for await (const chunk of part.chunks()) {
    bytes = Buffer.concat([bytes.subarray(at), chunk]);
    at = 0;
    decoding(() => {
      for (let start = 0; ; start = at) {
        const [type, length] = [readNumber(), readNumber()];
        if (!(length <= 2 * LIMITS.recordBytes)) throw cellTooLong();
        at += length;
        if (at > bytes.length) {
          at = start;
          return;
        }
        handle(type, bytes.subarray(at - length, at));
      }
    });
    yield;
  }
  if (at < bytes.length) throw damagedWorkbook('a record is cut short');
}

async function readRecords(part: ZipEntry, handle: RecordHandler): Promise<void> {
  for await (const _pause of streamRecords(part, handle));
}
