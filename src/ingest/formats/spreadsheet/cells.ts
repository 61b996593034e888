// A spreadsheet keeps dates, times and codes such as 00417 as numbers. Only the cell's number
// format tells them from amounts.
import type { Cell } from '../../cells/cell.ts';
import { MIDNIGHT, momentOfSerial } from '../../cells/moments.ts';
import { parseBareNumber, parseNumber, plainText, withoutNoise } from '../../cells/numbers.ts';

/** What a format shows: a date, a time or duration, a code padded to this many digits, or money. */
export type NumberStyle = 'date' | 'time' | number | { currency: string } | undefined;

/** What a workbook's cells refer to. */
export interface CellLookups {
  strings: { get(index: number): string | undefined };
  styles: readonly NumberStyle[];
  /** Whether it counts days from 1904, as Excel for the Mac did. */
  from1904: boolean;
}

/** A library that writes a formula does not work it out; only a spreadsheet program does. */
export const UNSAVED_FORMULA: Cell = { kind: 'error', text: 'formula with no saved value' };

export function sharedText({ strings }: CellLookups, index: number): Cell {
  return strings.get(index) ?? { kind: 'error', text: 'missing text' };
}

export function booleanCell(value: boolean): Cell {
  return value ? 'TRUE' : 'FALSE';
}

export function numberCell(value: string, style: NumberStyle, from1904: boolean): Cell {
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
  // A fraction is stored with 17 digits. The shortest text of that double is what was typed.
  const typed = exact && exact.exponent < 0 ? parseBareNumber(String(Number(value))) : exact;
  const text = typed ? plainText(withoutNoise(typed)) : value;
  return {
    kind: 'number',
    text: typeof style === 'number' && /^\d+$/.test(text) ? text.padStart(style, '0') : text,
    from1904,
    currency: typeof style === 'object' ? style.currency : undefined,
  };
}

/** The built-in formats are numbered in ECMA-376 part 1, 18.8.30. */
export function styleOf(id: number, code: string | undefined): NumberStyle {
  if (code === undefined) {
    if ((id >= 18 && id <= 21) || (id >= 45 && id <= 47)) return 'time';
    return (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58)
      ? 'date'
      : undefined;
  }
  if (/^0{2,}$/.test(code)) return code.length;
  const symbols = code.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general/gi, '');
  if (/[#?]|0(?<!s\.0+)/i.test(symbols)) return moneyStyleOf(code);
  if (/[dy]/i.test(symbols)) return 'date';
  if (/[hs]/i.test(symbols)) return 'time';
  return /m/i.test(symbols) ? 'date' : undefined;
}

/** A currency is written as in [$€-407], or as literal text: "£"#,##0 or 0\ \k\r. */
function moneyStyleOf(code: string): NumberStyle {
  // _€ only leaves a gap as wide as the sign.
  const literals = code.replace(/[_*].|\[[^\]]*\]|["\\]/g, '').split(/[\s#?0,;()+-]+/);
  const currency =
    /\[\$([^\]-]+)/.exec(code)?.[1]?.trim() ||
    literals.map((text) => parseNumber(`${text} 1`)[0]?.currency).find(Boolean);
  return currency ? { currency } : undefined;
}
