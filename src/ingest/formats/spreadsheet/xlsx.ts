// Excel's usual workbook, whose parts are XML (ECMA-376 part 1, chapter 18).
import type { Bytes } from '../bytes.ts';
import type { Merge, ReadContext } from '../format.ts';
import { type ZipEntry, zipEntries } from '../zip.ts';
import { type NumberStyle, styleOf } from './cells.ts';
import { areaOf } from './formulas.ts';
import { readPackage, type WorkbookPart } from './office-package.ts';
import type { SharedStrings } from './shared-strings.ts';
import { addMerge, type Workbook } from './workbook.ts';
import { RichText, readRows } from './xlsx-rows.ts';
import { readXml, unescapeXml, xmlText } from './xml.ts';

export async function readWorkbook(bytes: Bytes, { budget }: ReadContext): Promise<Workbook> {
  return readPackage(await zipEntries(bytes, budget), {
    workbook: readSheetList,
    styles: readStyles,
    strings: readStrings,
    merges: readMerges,
    rows: readRows,
  });
}

async function readSheetList(part: ZipEntry): Promise<WorkbookPart> {
  const workbook: WorkbookPart = { sheets: [], from1904: false };
  await readXml(part, {
    open(element, read) {
      if (element === 'workbookPr')
        workbook.from1904 ||= ['1', 'true'].includes(read().date1904 ?? '');
      if (element !== 'sheet') return;
      const { name = '', state = 'visible', ...others } = read();
      const id = Object.entries(others).find(([key]) => key.endsWith(':id'))?.[1];
      workbook.sheets.push({ name: unescapeXml(name), visible: state === 'visible', id });
    },
  });
  return workbook;
}

async function readStyles(part: ZipEntry): Promise<NumberStyle[]> {
  const codes = new Map<number, string>();
  const formats: number[] = [];
  let section = '';
  await readXml(part, {
    open(name, read) {
      if (['numFmts', 'cellXfs', 'cellStyleXfs', 'dxfs'].includes(name)) section = name;
      else if (name === 'xf' && section === 'cellXfs') formats.push(Number(read().numFmtId ?? 0));
      else if (name === 'numFmt' && section === 'numFmts')
        codes.set(Number(read().numFmtId), unescapeXml(read().formatCode ?? ''));
    },
  });
  return formats.map((id) => styleOf(id, codes.get(id)));
}

function readStrings(part: ZipEntry, strings: SharedStrings): Promise<void> {
  const item = new RichText();
  return readXml(part, {
    open: (name) => item.open(name),
    text: (text) => item.text(text),
    close: (name) => (name === 'si' ? strings.add(item.take()) : item.close(name)),
  });
}

const MERGE = /<(?:\w+:)?mergeCell\s[^<>]*?\bref\s*=\s*["']([^"'<>]+)["'][^<>]*>/g;
const LONGEST_TAG = 256;

/** It searches the text, since parsing the whole sheet twice would double the time of a run. */
async function readMerges(part: ZipEntry): Promise<Merge[]> {
  const merges: Merge[] = [];
  let carried = '';
  for await (const piece of xmlText(part)) {
    const text = carried + piece;
    let end = 0;
    for (const match of text.includes('mergeCell') ? text.matchAll(MERGE) : []) {
      addMerge(merges, areaOf(match[1] ?? ''));
      end = match.index + match[0].length;
    }
    carried = text.slice(Math.max(end, text.length - LONGEST_TAG));
  }
  return merges;
}
