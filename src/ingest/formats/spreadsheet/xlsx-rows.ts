import type { Cell } from '../../cells/cell.ts';
import { LIMITS } from '../../limits.ts';
import type { Row } from '../format.ts';
import type { ZipEntry } from '../zip.ts';
import { booleanCell, type CellLookups, numberCell, sharedText, UNSAVED_FORMULA } from './cells.ts';
import { placeOf, textAddsUp } from './formulas.ts';
import { cellTooLong, RowBuilder } from './workbook.ts';
import { type Attributes, streamXml, unescapeXml } from './xml.ts';

// Nearly every row is written in one way, with no formula and no rich text. Two patterns read such
// a row several times faster than the XML parser, which is left all the others.
const TEXT = '([^<\\r]*)';
const CELL = new RegExp(
  String.raw`<c r="([A-Z]+)\d+"(?: s="(\d+)")?(?: t="(\w+)")?(?: ?/>|>(?:<v>${TEXT}</v>|` +
    `(?<="inlineStr">)<is><t(?: xml:space="preserve")?>${TEXT}</t></is>)?</c>)`,
  'y',
);
const SIMPLE_ROW = new RegExp(
  String.raw`\s*<row r="(\d+)"[^<>/]*>(?=(?:${CELL.source.replace(/\((?!\?)/g, '(?:')})*</row>)`,
  'y',
);

export async function* readRows(part: ZipEntry, lookups: CellLookups): AsyncGenerator<Row[]> {
  const rows = new RowBuilder();
  const inline = new RichText();
  /** Cells that share a formula name its group, and only the first spells it out. */
  const groupsThatAddUp = new Set<string>();
  let place = -1;
  let attributes: Attributes = {};
  let value = '';
  let formula: { text: string; group?: string } | undefined;
  let inside = '';

  const closeCell = (): void => {
    const { t: type, s: style } = attributes;
    if (formula) {
      const { text, group = '' } = formula;
      if (text ? textAddsUp(text, rows.row.line, place) : groupsThatAddUp.has(group)) {
        rows.row.addsUp = true;
        if (group) groupsThatAddUp.add(group);
      }
    }
    if (type === 'inlineStr') rows.set(place, inline.take() || value);
    else if (value) rows.set(place, cellOf(value, type, style, lookups));
    else if (formula && type !== 'str') rows.set(place, UNSAVED_FORMULA);
  };
  const parsing = streamXml(part, {
    open(name, read) {
      inside = name;
      if (name === 'c') {
        attributes = read();
        place = attributes.r ? placeOf(attributes.r) : place + 1;
        value = '';
        formula = undefined;
      } else if (name === 'row') {
        rows.start(Number(read().r ?? rows.row.line + 1));
        place = -1;
      } else if (name === 'f') formula = { text: '', group: read().si };
      else inline.open(name);
    },
    text(text) {
      if (inside === 'v') value += text;
      else if (inside === 'f' && formula) formula.text += text;
      else inline.text(text);
    },
    afterRow(text, start) {
      for (let at = start; ; at = CELL.lastIndex + '</row>'.length) {
        SIMPLE_ROW.lastIndex = at;
        const row = SIMPLE_ROW.exec(text);
        if (!row) return at;
        rows.start(Number(row[1]));
        CELL.lastIndex = SIMPLE_ROW.lastIndex;
        while (text[CELL.lastIndex + 1] === 'c') {
          const cell = CELL.exec(text) as RegExpExecArray;
          const written = cell[4] ?? cell[5];
          if (written)
            rows.set(
              placeOf(cell[1] as string),
              cellOf(unescapeXml(written), cell[3], cell[2], lookups),
            );
        }
      }
    },
    close(name) {
      inside = '';
      if (name === 'c') closeCell();
      else inline.close(name);
    },
  });
  for await (const _pause of parsing) yield rows.take();
  yield rows.end();
}

function cellOf(
  value: string,
  type: string | undefined,
  style: string | undefined,
  lookups: CellLookups,
): Cell {
  switch (type) {
    case 's':
      return sharedText(lookups, Number(value));
    case 'str':
    case 'inlineStr':
      return unescapeExcel(value);
    case 'b':
      return booleanCell(value === '1' || value === 'true');
    case 'e':
      return { kind: 'error', text: value };
    case 'd':
      return { kind: 'moment', text: value };
    default:
      return numberCell(value.trim(), lookups.styles[Number(style ?? 0)], lookups.from1904);
  }
}

/** Gathers the text of a string item: all its runs, without the phonetic guide. */
export class RichText {
  private value = '';
  private inText = false;
  private inGuide = false;

  open(name: string): void {
    if (name === 'rPh') this.inGuide = true;
    else if (name === 't') this.inText = !this.inGuide;
  }

  close(name: string): void {
    if (name === 'rPh') this.inGuide = false;
    else if (name === 't') this.inText = false;
  }

  text(text: string): void {
    if (this.inText) this.value += text;
    if (this.value.length > LIMITS.recordBytes) throw cellTooLong();
  }

  take(): string {
    const { value } = this;
    this.value = '';
    return unescapeExcel(value);
  }
}

/** Excel writes the characters that XML forbids, and CR, as _x000D_. */
function unescapeExcel(text: string): string {
  if (!text.includes('_x')) return text;
  return text.replace(/_x([\da-fA-F]{4})_/g, (_, code) =>
    String.fromCharCode(Number.parseInt(code, 16)),
  );
}
