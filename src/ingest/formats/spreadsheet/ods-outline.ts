import type { ZipEntry } from '../zip.ts';
import type { NumberStyle } from './cells.ts';
import { type Attributes, readXml, unescapeXml } from './xml.ts';

/** What must be known of an OpenDocument spreadsheet before its rows are read. */
export interface Outline {
  sheets: { name: string; visible: boolean }[];
  /** By the name of a cell's style. Dates and times have types of their own, so it tells codes. */
  styleOf(name: string | undefined): NumberStyle;
  from1904: boolean;
}

export async function readOutline(parts: readonly ZipEntry[]): Promise<Outline> {
  const sheets: Outline['sheets'] = [];
  const hiddenStyles = new Set<string | undefined>();
  const formatOfStyle = new Map<string | undefined, string | undefined>();
  const paddings = new Map<string | undefined, NumberStyle>();
  const parents: string[] = [];
  let style: string | undefined;
  let from1904 = false;
  const open = (name: string, read: () => Attributes): void => {
    const parent = parents.at(-1);
    parents.push(name);
    if (name === 'style' || name === 'number-style') {
      style = read()['style:name'];
      if (name === 'style') formatOfStyle.set(style, read()['style:data-style-name']);
    } else if (parent === 'number-style') {
      // A code's format is its digits alone, with no text beside them.
      paddings.set(
        style,
        name === 'number' && !paddings.has(style) ? paddingOf(read()) : undefined,
      );
    } else if (name === 'table-properties' && read()['table:display'] === 'false')
      hiddenStyles.add(style);
    else if (name === 'null-date') from1904 = read()['table:date-value'] === '1904-01-01';
    else if (name === 'table' && parent === 'spreadsheet') {
      const { 'table:name': sheet = '', 'table:style-name': sheetStyle } = read();
      sheets.push({ name: unescapeXml(sheet), visible: !hiddenStyles.has(sheetStyle) });
    }
  };
  for (const part of parts) await readXml(part, { open, close: () => parents.pop() });
  return { sheets, styleOf: (name) => paddings.get(formatOfStyle.get(name)), from1904 };
}

function paddingOf(format: Attributes): NumberStyle {
  const digits = Number(format['number:min-integer-digits']);
  const isCode = format['number:decimal-places'] === '0' && format['number:grouping'] !== 'true';
  return isCode && digits > 1 && digits < 256 ? digits : undefined;
}
