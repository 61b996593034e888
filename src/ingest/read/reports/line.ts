// A row as a reader of a report sees it: which cells are blank, words, dates or figures. The kinds
// come from the cells alone, not from the declared types, so undeclared columns count too.
import { type Cell, isNullWord, textOf } from '../../cells/cell.ts';
import { type ExactNumber, parseNumber, plainText } from '../../cells/numbers.ts';
import type { Row } from '../../formats/format.ts';

/** A code is other text with a digit in it, such as P-2201. */
export type Kind = 'blank' | 'words' | 'code' | 'date' | 'figure';

export interface Line {
  row: Row;
  kinds: Kind[];
  /** What the line adds to a running sum. */
  sums: Sums;
}

/**
 * The number of rows, and then three numbers for each column: the sum of its figures read with a
 * decimal point, their sum read with a decimal comma, and how many of them are not zero. The file's
 * decimal mark is not known until all of it has been read, so both sums are kept.
 */
export type Sums = readonly number[];

/** Where a column's three numbers start in `Sums`. */
export const sumsAt = (place: number): number => 1 + 3 * place;

export function plus(some: Sums, others: Sums, sign = 1): Sums {
  const sums = some.slice();
  while (sums.length < others.length) sums.push(0);
  for (let at = 0; at < others.length; at++)
    sums[at] = (sums[at] as number) + sign * (others[at] as number);
  return sums;
}

/** Most figures are written so, and can be read in one way only. */
const PLAIN = /^-?\d+(?:\.\d\d?)?$/;
const DATE = /^\d{1,4}[-/. ](?:\d\d?|\p{L}{3,})[-/. ]\d{1,4}(?!\d)/u;

export function lineOf(row: Row): Line {
  const kinds: Kind[] = [];
  const sums = [1];
  for (const cell of row.cells) {
    const found = read(cell);
    const [point, comma] = typeof found === 'string' ? [0, 0] : found;
    kinds.push(typeof found === 'string' ? found : 'figure');
    sums.push(point, comma, point ? 1 : 0);
  }
  return { row, kinds, sums };
}

function read(cell: Cell | undefined): Exclude<Kind, 'figure'> | [number, number] {
  if (typeof cell === 'object') {
    if (cell.kind !== 'number') return cell.kind === 'moment' ? 'date' : 'code';
    const value = Number(cell.text);
    return [value, value];
  }
  const text = textOf(cell).trim();
  if (!/\d/.test(text)) return /^[-–—]*$/.test(text) || isNullWord(text) ? 'blank' : 'words';
  if (PLAIN.test(text)) return [Number(text), Number(text)];
  if (DATE.test(text)) return 'date';
  const [point, comma] = parseNumber(text);
  const either = point ?? comma;
  const inexact = (number: ExactNumber): number => Number(plainText(number));
  return either ? [inexact(either), inexact(comma ?? either)] : 'code';
}

/** How much a cell says: a blank less than words, and words less than anything with a digit. */
export function rankOf(kind: Kind = 'blank'): number {
  return kind === 'blank' ? 0 : kind === 'words' ? 1 : 2;
}

/** Whether a line has a blank where the other has something, or words where it has a value. */
export function lacks(line: Line, other: Line): boolean {
  return other.kinds.some(
    (kind, place) => rankOf(line.kinds[place]) < (kind === 'code' ? 1 : rankOf(kind)),
  );
}

/**
 * How many texts of its own a line has, beside those that it shares with its neighbour. A total has
 * one label at most, as a rule, while a row of data has its own name, reference and date. A date
 * counts twice, since a total seldom has one.
 */
export function labelsOf({ row, kinds }: Line, neighbour: Line): number {
  const labels: string[] = [];
  for (const [place, kind] of kinds.entries()) {
    if (kind === 'blank' || kind === 'figure') continue;
    const text = textOf(row.cells[place]);
    if (text === textOf(neighbour.row.cells[place]) || labels.includes(text)) continue;
    if (labels.push(...(kind === 'date' ? [text, text] : [text])) > 3) break;
  }
  return labels.length;
}

/** The same for two lines that are laid out alike: blank, or not, in the same columns. */
export function patternOf({ kinds }: Line): string {
  return kinds.flatMap((kind, place) => (kind === 'blank' ? [] : place)).join();
}

/** Whether a line could be a total of rows like its neighbour, before any arithmetic. */
export function mayBeTotal(line: Line, neighbour: Line): boolean {
  const labels = labelsOf(line, neighbour);
  if (labels < 2) return labels === 1 || lacks(line, neighbour);
  const lacksText = (kind: Kind, place: number): boolean =>
    kind !== 'figure' && kind !== 'blank' && !rankOf(line.kinds[place]);
  return labels <= 3 && neighbour.kinds.some(lacksText);
}

/** A long whole number that is much like its neighbour's is an id, which no total has. */
export function sharesSerial({ kinds, sums }: Line, neighbour: Line): boolean {
  return kinds.some((_, place) => {
    const [own = 0, beside = 0] = [sums[sumsAt(place)], neighbour.sums[sumsAt(place)]];
    return Number.isInteger(own) && own >= 10_000 && Math.abs(own - beside) < own / 20;
  });
}
