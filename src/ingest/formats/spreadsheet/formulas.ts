// Tells the formula of a totals row from that of a data row. A total is worked out from other rows
// of its own column alone: SUM(C2:C9) or C5+C9 in C10. A sum across the row, a running balance and
// a share of the total all use the row's own cells, and so are data.
import type { Merge as Area } from '../format.ts';

export interface Formula {
  areas: Area[];
  /** Whether it calls a function such as SUM, or does nothing but add and subtract cells. */
  aggregates: boolean;
}

export function addsUp(formula: Formula | undefined, line: number, place: number): boolean {
  if (!formula?.aggregates || !formula.areas.length) return false;
  return formula.areas.every(
    ({ top, bottom, left, right }) =>
      (line < top || line > bottom) && left <= place && place <= right,
  );
}

const AGGREGATE = /\b(?:SUM|SUBTOTAL|AGGREGATE|AVERAGE|COUNTA?)\(/i;
const REFERENCE = /(?<![\w.])[A-Z]{1,3}\d+(?::[A-Z]{1,3}\d+)?(?![\w(])/g;
/** In the totals row of an Excel table: SUBTOTAL(109,[Amount]) or SUBTOTAL(109,Sales[Amount]). */
const TABLE_TOTAL = /^SUBTOTAL\(10\d,[^[\]]*\[[^[\]@]+\]\)$/;

/** The same for a formula as Excel writes it. */
export function textAddsUp(written: string, line: number, place: number): boolean {
  const text = written.replace(/"[^"]*"|[$\s]/g, '');
  if (TABLE_TOTAL.test(text)) return true;
  // It refers to another sheet, or to a table.
  if (/[![]/.test(text)) return false;
  const aggregates = AGGREGATE.test(text)
    ? // SUBTOTAL(3,A$1:A4)+1 numbers the rows.
      !/\)[+-]\d/.test(text)
    : /^[=+(]*@(?:[()]*[+-][()]*@)+\)*$/.test(text.replace(REFERENCE, '@'));
  const areas = aggregates ? (text.match(REFERENCE) ?? []).map(areaOf) : [];
  return addsUp({ areas, aggregates }, line, place);
}

/** Of a reference such as B3 or B3:C5. */
export function areaOf(reference: string): Area {
  const [first = '', last = first] = reference.replaceAll('$', '').split(':');
  const lineOf = (cell: string): number => Number(cell.replace(/^\D+/, ''));
  return { top: lineOf(first), bottom: lineOf(last), left: placeOf(first), right: placeOf(last) };
}

/** B3 is in place 1. */
export function placeOf(reference: string): number {
  let column = 0;
  for (let at = 0; reference.charCodeAt(at) >= 65; at++)
    column = column * 26 + (reference.charCodeAt(at) & 31);
  return Math.max(column - 1, 0);
}
