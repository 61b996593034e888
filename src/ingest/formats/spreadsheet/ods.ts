// The OpenDocument spreadsheet of LibreOffice. All its sheets are in one XML part, which is read
// twice: for the list of sheets and the styles, and then for the rows. Equal neighbours, both cells
// and rows, are stored once with a count, and a sheet often ends in a million empty rows.
import type { Cell } from '../../cells/cell.ts';
import { LIMITS, type UnpackBudget } from '../../limits.ts';
import type { Bytes } from '../bytes.ts';
import type { Merge, ReadContext, Row } from '../format.ts';
import { type ZipEntry, zipEntries } from '../zip.ts';
import { booleanCell, type NumberStyle, numberCell, UNSAVED_FORMULA } from './cells.ts';
import { textAddsUp } from './formulas.ts';
import { type Outline, readOutline } from './ods-outline.ts';
import { addMerge, cellTooLong, needsPassword, RowBuilder, type Workbook } from './workbook.ts';
import { type Attributes, readXml, streamXml, unescapeXml } from './xml.ts';

/** About what a cell takes in XML. A repeated one counts as that much towards the limit. */
const CELL_BYTES = 32;
const BATCH_CELLS = 2 ** 16;

/** A row as it is stored, which stands for `count` rows. */
interface StoredRow {
  sheet: number;
  row: Row;
  count: number;
}

export async function readWorkbook(bytes: Bytes, { budget }: ReadContext): Promise<Workbook> {
  const parts = await zipEntries(bytes, budget);
  const [manifest, styles, content] = ['META-INF/manifest.xml', 'styles.xml', 'content.xml'].map(
    (wanted) => parts.find(({ name }) => name === wanted),
  );
  if (manifest) {
    await readXml(manifest, {
      open(name) {
        if (name === 'encryption-data') throw needsPassword();
      },
    });
  }
  if (!content) return [];
  const outline = await readOutline(styles ? [styles, content] : [content]);
  const merges = outline.sheets.map((): Merge[] => []);
  const stored = storedRows(content, outline, merges, budget);
  let batch: StoredRow[] | undefined = [];

  async function* rowsOf(wanted: number): AsyncGenerator<Row[]> {
    for (; batch; batch = (await stored.next()).value) {
      yield* repeated(batch.filter(({ sheet }) => sheet === wanted));
      if (batch.some(({ sheet }) => sheet > wanted)) return;
    }
  }
  return outline.sheets.map((sheet, index) => ({
    ...sheet,
    open: async () => ({ rows: rowsOf(index), merges: merges[index] ?? [] }),
  }));
}

function* repeated(stored: readonly StoredRow[]): Generator<Row[]> {
  const rows: Row[] = [];
  for (const { row, count } of stored) {
    for (let copy = 0; copy < count; copy++) {
      rows.push(count > 1 ? { ...row, line: row.line + copy, cells: [...row.cells] } : row);
      if (rows.length * row.cells.length >= BATCH_CELLS) yield rows.splice(0);
    }
  }
  yield rows;
}

/** The rows that hold something, of all sheets. It adds to each sheet's merges as it goes. */
async function* storedRows(
  content: ZipEntry,
  outline: Outline,
  merges: readonly Merge[][],
  budget: UnpackBudget,
): AsyncGenerator<StoredRow[], undefined> {
  const stored: StoredRow[] = [];
  let [sheet, line, rowCount, place] = [-1, 1, 1, 0];
  let builder = new RowBuilder();
  let columnStyles: (string | undefined)[] = [];
  let cell: { attributes: Attributes; paragraphs: string[] } | undefined;
  /** The open elements within the cell, but for those of a sheet's structure. */
  const inside: string[] = [];

  const write = (text: string): void => {
    // A comment or a shape in the cell has paragraphs too, further in.
    if (!cell || inside[0] !== 'p' || inside.some((name) => !INLINE.has(name))) return;
    const paragraph = (cell.paragraphs.pop() ?? '') + text;
    if (paragraph.length > LIMITS.recordBytes) throw cellTooLong();
    cell.paragraphs.push(paragraph);
  };
  const closeCell = (attributes: Attributes, paragraphs: string[]): void => {
    const style = outline.styleOf(attributes['table:style-name'] ?? columnStyles[place]);
    const value = cellOf(attributes, paragraphs, style, outline.from1904);
    const count = countOf(attributes['table:number-columns-repeated']);
    const bottom = line + countOf(attributes['table:number-rows-spanned']) - 1;
    const right = place + countOf(attributes['table:number-columns-spanned']) - 1;
    if (bottom > line || right > place)
      addMerge(merges[sheet] ?? [], { top: line, bottom, left: place, right });
    if (value !== '') {
      if (builder.row.line < line) builder.start(line);
      for (let copy = 0; copy < count; copy++) builder.set(place + copy, value);
      const length = CELL_BYTES + paragraphs.reduce((sum, text) => sum + text.length, 0);
      budget.spend((count * rowCount - 1) * length);
      const formula = attributes['table:formula'];
      if (formula && textAddsUp(asExcelWrites(formula), line, place)) builder.row.addsUp = true;
    }
    place += count;
  };
  const parsing = streamXml(content, {
    open(name, read) {
      if (cell || inside.length || name === 'shapes' || name === 'dde-links') {
        if (inside.push(name) === 1 && name === 'p') cell?.paragraphs.push('');
        if (name === 's') {
          const spaces = countOf(read()['text:c']);
          budget.spend(spaces);
          write(' '.repeat(Math.min(spaces, LIMITS.recordBytes + 1)));
        } else if (name === 'tab') write('\t');
        else if (name === 'line-break') write('\n');
      } else if (name.endsWith('table-cell')) cell = { attributes: read(), paragraphs: [] };
      else if (name === 'table-row') {
        rowCount = countOf(read()['table:number-rows-repeated']);
        place = 0;
      } else if (name === 'table-column') {
        const attributes = read();
        const end = columnStyles.length + countOf(attributes['table:number-columns-repeated']);
        while (columnStyles.length < Math.min(end, LIMITS.columns))
          columnStyles.push(attributes['table:default-cell-style-name']);
      } else if (name === 'table')
        [sheet, line, builder, columnStyles] = [sheet + 1, 1, new RowBuilder(), []];
    },
    text: write,
    close(name) {
      if (inside.pop()) return;
      if (cell) closeCell(cell.attributes, cell.paragraphs);
      cell = undefined;
      if (name !== 'table-row') return;
      const { row } = builder;
      line += rowCount;
      if (row.line !== line - rowCount) return;
      // The last of its copies must be within the limit too.
      if (rowCount > 1) builder.start(line - 1);
      budget.spend((rowCount - 1) * row.cells.length);
      stored.push({ sheet, row, count: rowCount });
      builder.take();
    },
  });
  for await (const _pause of parsing) yield stored.splice(0);
}

/** The elements whose text is part of a paragraph's. */
const INLINE = new Set(['p', 'span', 'a', 's', 'tab', 'line-break', 'date', 'time', 'sheet-name']);

function countOf(attribute: string | undefined): number {
  return Math.max(Math.floor(Number(attribute)) || 1, 1);
}

/** of:=SUM([.C2:.C5]) is SUM(C2:C5). A reference to another sheet keeps its brackets. */
function asExcelWrites(formula: string): string {
  return unescapeXml(formula)
    .replace(/^\w+:=/, '')
    .replace(/\[\.([$\w]+)(?:(:)\.([$\w]+))?\]/g, '$1$2$3');
}

const ERROR = /^(?:#[A-Z/0]+[!?]?|Err:\d+)$/;
const DURATION = /^(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?$/;

/** The paragraphs are the value as it is shown, which only text is read from. */
function cellOf(
  attributes: Attributes,
  paragraphs: readonly string[],
  style: NumberStyle,
  from1904: boolean,
): Cell {
  const shown = paragraphs.join('\n');
  const type = attributes['office:value-type'];
  const isFormula = attributes['table:formula'] !== undefined;
  // The standard has no type for errors, so some programs store one as the number 0.
  if (
    [type, attributes['calcext:value-type']].includes('error') ||
    (isFormula && ERROR.test(shown))
  )
    return { kind: 'error', text: shown || '#ERROR' };
  switch (type) {
    case 'float':
    case 'currency':
    case 'percentage': {
      const currency = attributes['office:currency'];
      const value = attributes['office:value'] ?? shown;
      return numberCell(value, currency ? { currency } : style, from1904);
    }
    case 'boolean':
      return booleanCell(attributes['office:boolean-value'] === 'true');
    case 'date': {
      const text = attributes['office:date-value'] ?? shown;
      return { kind: 'moment', text: text.replace(/T00:00:00$/, '').replace('T', ' ') };
    }
    case 'time': {
      const parts = DURATION.exec(attributes['office:time-value'] ?? '');
      if (!parts) return shown;
      const part = (index: number): number => Number(parts[index] ?? 0);
      const days = part(2) + part(3) / 24 + part(4) / 1440 + part(5) / 86_400;
      return numberCell(`${parts[1]}${days}`, 'time', from1904);
    }
    default:
      if (isFormula && !type && !paragraphs.length) return UNSAVED_FORMULA;
      return unescapeXml(attributes['office:string-value'] ?? '') || shown;
  }
}
