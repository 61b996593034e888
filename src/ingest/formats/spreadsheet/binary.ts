// What Excel's two binary formats share: .xls ([MS-XLS]) and .xlsb ([MS-XLSB]) store numbers,
// errors and formulas alike, but for the size of a row's number.

import { codeOf } from '../../../errors.ts';
import type { Cell } from '../../cells/cell.ts';
import { type CellLookups, numberCell } from './cells.ts';
import type { Formula } from './formulas.ts';
import { damagedWorkbook } from './workbook.ts';

const ERRORS = new Map([
  [0x00, '#NULL!'],
  [0x07, '#DIV/0!'],
  [0x0f, '#VALUE!'],
  [0x17, '#REF!'],
  [0x1d, '#NAME?'],
  [0x24, '#NUM!'],
  [0x2a, '#N/A'],
]);

export function errorCell(code: number): Cell {
  return { kind: 'error', text: ERRORS.get(code) ?? '#ERROR' };
}

export function styledCell(value: number, style: number, lookups: CellLookups): Cell {
  return numberCell(String(value), lookups.styles[style], lookups.from1904);
}

const double = Buffer.alloc(8);

/** An RkNumber: an integer of 30 bits or the upper bits of a double, perhaps in hundredths. */
export function readRk(data: Buffer, at: number): number {
  const bits = data.readInt32LE(at);
  double.writeInt32LE(bits & ~3, 4);
  const value = bits & 2 ? bits >> 2 : double.readDoubleLE(0);
  return bits & 1 ? value / 100 : value;
}

/** Runs a decoder, for which a read past the end of a record means that the file is damaged. */
export function decoding<T>(decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    if (!['ERR_OUT_OF_RANGE', 'ERR_BUFFER_OUT_OF_BOUNDS'].includes(codeOf(error) ?? ''))
      throw error;
    throw damagedWorkbook('a record is cut short');
  }
}

const Token = {
  Add: 0x03,
  Subtract: 0x04,
  Plus: 0x12,
  Parentheses: 0x15,
  Attribute: 0x19,
  Integer: 0x1e,
  Number: 0x1f,
  FixedCall: 0x21,
  Call: 0x22,
  Cell: 0x24,
  Area: 0x25,
  SharedCell: 0x2c,
  SharedArea: 0x2d,
} as const;
/** The numbers of COUNT, SUM, AVERAGE, COUNTA and SUBTOTAL. */
const AGGREGATES = [0, 4, 5, 169, 344];
/** How many bytes follow each token that a total may hold, besides references. */
const OPERAND_BYTES = new Map<number, number>([
  ...[0x03, 0x04, 0x05, 0x06, 0x12, 0x13, 0x15].map((operator) => [operator, 0] as const),
  [Token.Attribute, 3],
  [Token.Integer, 2],
  [Token.Number, 8],
  [Token.FixedCall, 2],
  [Token.Call, 3],
]);

/** Reads the tokens of the formula in a cell. It gives up at one that no total would hold. */
export function readFormula(
  tokens: Buffer,
  rowBytes: 2 | 4,
  line: number,
  place: number,
): Formula | undefined {
  const areas: Formula['areas'] = [];
  let [callsAggregate, onlyAdds] = [false, true];
  let previous = 0;
  for (let at = 0; at < tokens.length; ) {
    const byte = tokens.readUInt8(at++);
    // Two bits of an operand say how it is used.
    const token = byte < 0x20 ? byte : (byte & 0x1f) | 0x20;
    const isShared = token === Token.SharedCell || token === Token.SharedArea;
    if (isShared || token === Token.Cell || token === Token.Area) {
      const corners = token & 1 ? 2 : 1;
      const corner = (index: number): [line: number, place: number] => {
        const rowAt = at + index * rowBytes;
        const column = tokens.readUInt16LE(at + corners * rowBytes + index * 2);
        // In a shared formula, flags mark a row or column as an offset, which wraps around.
        const row = tokens.readUIntLE(rowAt, rowBytes) + (isShared && column >> 15 ? line - 1 : 0);
        const shift = isShared && column & 0x4000 ? place : 0;
        const [rows, columns] = rowBytes === 2 ? [2 ** 16, 2 ** 8] : [2 ** 20, 2 ** 14];
        return [(row % rows) + 1, (column + shift) % columns];
      };
      const [[top, left], [bottom, right]] = [corner(0), corner(corners - 1)];
      areas.push({ top, bottom, left, right });
      at += corners * (rowBytes + 2);
    } else {
      const length = OPERAND_BYTES.get(token);
      // SUBTOTAL(3,A$1:A4)+1 numbers the rows.
      if (length === undefined || (previous === Token.Integer && token === Token.Add))
        return undefined;
      if (token === Token.Attribute) callsAggregate ||= (tokens.readUInt8(at) & 0x10) > 0;
      else if (token === Token.Call)
        callsAggregate ||= AGGREGATES.includes(tokens.readUInt16LE(at + 1));
      onlyAdds &&= [Token.Add, Token.Subtract, Token.Plus, Token.Parentheses, Token.Attribute].some(
        (harmless) => harmless === token,
      );
      at += length;
    }
    previous = token;
  }
  return { areas, aggregates: callsAggregate || (onlyAdds && areas.length > 1) };
}
