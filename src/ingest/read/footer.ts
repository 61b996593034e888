import { type Cell, isBlank, textOf } from '../cells/cell.ts';
import { parseNumber } from '../cells/numbers.ts';
import type { CsvDialect } from '../formats/csv/csv-body.ts';
import { type CsvScanner, splitCells } from '../formats/csv/csv-scanner.ts';

const LABEL =
  /^(?:(?:grand?|sub)[ -]?)?(?:totals?|totale?s?|totaal|sum|suma|summe|gesamt(?:summe|ergebnis)?)(?: general| geral| général| result)?\s*(?::.*|\(.*\))?$/i;

/** How each of those labels starts. */
const LABEL_STARTS = ['tot', 'gra', 'sub', 'sum', 'ges'].map((start) =>
  Buffer.from(start).readUIntBE(0, 3),
);

/** A totals row is a footer if nothing follows it but blank rows and fewer than this many notes and further totals. */
export const FOOTER_ROWS = 10;

/** A label such as "Total", and then only figures. */
export function isTotalsRow(cells: readonly Cell[]): boolean {
  const first = cells.findIndex((cell) => !isBlank(cell));
  if (cells.length < 2 || !LABEL.test(textOf(cells[first]).trim())) return false;
  const rest = cells
    .slice(first + 1)
    .filter((cell) => !isBlank(cell) && textOf(cell).trim() !== '-');
  return rest.length > 0 && rest.every((cell) => parseNumber(textOf(cell).trim()).some(Boolean));
}

export function isNote(cells: readonly Cell[]): boolean {
  return cells.filter((cell) => !isBlank(cell)).length === 1;
}

/** Follows a scan of a CSV, to keep a totals row together with the few rows that decide whether it is a footer. */
export class FooterWatch {
  private remaining = 0;

  constructor(private readonly dialect: CsvDialect) {}

  /** Whether the last record seen, and so the next, may be part of a footer. */
  get open(): boolean {
    return this.remaining > 0;
  }

  see({ chunk, start, end, broken }: CsvScanner): void {
    if (!this.remaining) {
      let at = start;
      // Up to the first letter or digit.
      for (; at < end; at++) {
        const byte = chunk[at] as number;
        if ((byte >= 48 && byte <= 57) || (byte >= 65 && byte <= 122)) break;
      }
      // No label starts with a digit, as most records do.
      if (at + 3 > end || (chunk[at] as number) <= 57) return;
      const letters =
        ((chunk[at] as number) << 16) |
        ((chunk[at + 1] as number) << 8) |
        (chunk[at + 2] as number);
      if (!LABEL_STARTS.includes(letters | 0x202020)) return;
    }
    const record = chunk.toString('utf8', start, end);
    const cells = broken ? [record] : splitCells(record, this.dialect);
    if (isTotalsRow(cells)) this.remaining = FOOTER_ROWS + 1;
    else if (this.remaining && !cells.every(isBlank)) this.remaining--;
  }
}
