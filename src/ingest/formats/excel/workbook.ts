import { posix } from 'node:path';
import { textOf } from '../../cells/cell.ts';
import { LIMITS } from '../../limits.ts';
import { Rejection, shown, shownList, within } from '../../rejection.ts';
import { isSheetNamed, type ReadContext, type Row, type Table } from '../format.ts';
import type { ZipEntry } from '../zip.ts';
import { SharedStrings } from './shared-strings.ts';
import { type NumberStyle, type SheetRow, sheetRows } from './sheet-rows.ts';
import { readXml, unescapeXml } from './xml.ts';

interface Sheet {
  name: string;
  visible: boolean;
  part: ZipEntry;
}

interface Relation {
  id: string;
  /** The last word of its type, such as `worksheet`. */
  type: string;
  part: ZipEntry;
}

/** The declared sheet, or every visible sheet that has the required headers. */
export async function* workbookTables(
  parts: readonly ZipEntry[],
  { read, matcher, everySheet }: ReadContext,
): AsyncGenerator<Table> {
  const main =
    (await relationsOf('', parts)).find(({ type }) => type === 'officeDocument')?.part ??
    parts.find(({ name }) => name === 'xl/workbook.xml');
  const relations = main ? await relationsOf(main.name, parts) : [];
  const { sheets, from1904 } = main
    ? await readWorkbook(main, relations)
    : { sheets: [], from1904: false };
  if (!sheets.length)
    throw new Rejection('it is an Office file without sheets. Save the data as .xlsx or CSV.');
  const related = (wanted: string): ZipEntry | undefined =>
    relations.find(({ type }) => type === wanted)?.part;
  const strings = await SharedStrings.read(related('sharedStrings'));
  const styles = await readStyles(related('styles'));

  let found = false;
  let closest: { score: number; message: string } | undefined;
  const chosen = chooseSheets(sheets, read.sheet);
  for (const sheet of everySheet ? sheets : chosen) {
    const batches = sheetRows(sheet.part, { strings, styles, from1904 });
    const first: SheetRow[] = [];
    while (first.length < Math.max(read.headerRow ?? 0, LIMITS.titleRows)) {
      const batch = await batches.next();
      if (batch.done) break;
      for (const row of batch.value) first.push(row);
    }
    const headerRow = chosen.includes(sheet) ? read.headerRow : undefined;
    const index = headerRow
      ? first.findIndex(({ line }) => line === headerRow)
      : matcher.findHeader(first.slice(0, LIMITS.titleRows).map(({ cells }) => cells));
    const header = first[index];
    const headers = header?.cells.map(textOf) ?? [];
    const mismatch = matcher.mismatch(headers, false);
    if (header && (everySheet || !mismatch)) {
      found = true;
      const rows = (): AsyncGenerator<Row[]> =>
        rowsBelow(header.line, first.slice(index + 1), batches);
      yield {
        format: 'excel',
        sheet: sheet.name,
        hidden: !sheet.visible,
        headers,
        keyed: false,
        rows,
      };
    } else if (first.length && mismatch) {
      const score = matcher.score(headers);
      if (score > (closest?.score ?? -1))
        closest = { score, message: within(sheet.name, mismatch.message) };
    }
    await batches.return(undefined);
  }
  if (!found)
    throw new Rejection(
      closest?.message ?? 'it is empty. Export it again, with at least a header.',
    );
}

function chooseSheets(sheets: readonly Sheet[], wanted: string | undefined): Sheet[] {
  if (wanted === undefined) return sheets.filter(({ visible }) => visible);
  const sheet =
    sheets.find(({ name }) => name === wanted) ??
    sheets.find(({ name }) => isSheetNamed(name, wanted));
  if (sheet) return [sheet];
  const names = shownList(sheets.map(({ name }) => name));
  throw new Rejection(
    `it has no sheet ${shown(wanted)} (found: ${names}). Rename the sheet, or change the source's sheet.`,
  );
}

/** A sheet leaves out its blank rows; those between others are put back, to be counted. */
async function* rowsBelow(
  headerLine: number,
  first: SheetRow[],
  rest: AsyncIterable<SheetRow[]>,
): AsyncGenerator<Row[]> {
  let next = headerLine + 1;
  function* numbered(batch: readonly SheetRow[]): Generator<Row[]> {
    let rows: Row[] = [];
    for (const { line, cells } of batch) {
      for (; next <= line; next++) {
        if (
          rows.push({ number: next - headerLine, line: next, cells: next === line ? cells : [] }) <
          4096
        )
          continue;
        yield rows;
        rows = [];
      }
    }
    yield rows;
  }
  yield* numbered(first);
  for await (const batch of rest) yield* numbered(batch);
}

async function relationsOf(owner: string, parts: readonly ZipEntry[]): Promise<Relation[]> {
  const folder = posix.dirname(`/${owner}`);
  const find = (path: string): ZipEntry | undefined =>
    parts.find(
      ({ name }) => `/${name}`.toLowerCase() === posix.resolve(folder, path).toLowerCase(),
    );
  const list = find(`_rels/${posix.basename(owner)}.rels`);
  const relations: Relation[] = [];
  if (!list) return relations;
  await readXml(list, {
    open(name, attributes) {
      const { Id = '', Type = '', Target = '' } = name === 'Relationship' ? attributes() : {};
      const part = Target && find(unescapeXml(Target));
      if (part) relations.push({ id: Id, type: posix.basename(Type), part });
    },
  });
  return relations;
}

async function readWorkbook(
  main: ZipEntry,
  relations: readonly Relation[],
): Promise<{ sheets: Sheet[]; from1904: boolean }> {
  const workbook = { sheets: [] as Sheet[], from1904: false };
  await readXml(main, {
    open(element, read) {
      if (element === 'workbookPr')
        workbook.from1904 ||= ['1', 'true'].includes(read().date1904 ?? '');
      if (element !== 'sheet') return;
      const { name = '', state = 'visible', ...others } = read();
      const id = Object.entries(others).find(([key]) => key.endsWith(':id'))?.[1];
      const relation = relations.find((candidate) => candidate.id === id);
      if (!relation && state === 'visible') {
        throw new Rejection(
          `it is a damaged workbook (the sheet ${shown(name)} is missing). Save it again.`,
        );
      }
      if (relation?.type !== 'worksheet') return;
      workbook.sheets.push({
        name: unescapeXml(name),
        visible: state === 'visible',
        part: relation.part,
      });
    },
  });
  return workbook;
}

async function readStyles(part: ZipEntry | undefined): Promise<NumberStyle[]> {
  const codes = new Map<number, string>();
  const formats: number[] = [];
  let section = '';
  if (!part) return [];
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

/** The built-in formats are numbered in ECMA-376 part 1, 18.8.30. */
function styleOf(id: number, code: string | undefined): NumberStyle {
  if (code === undefined) {
    if ((id >= 18 && id <= 21) || (id >= 45 && id <= 47)) return 'time';
    return (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58)
      ? 'date'
      : undefined;
  }
  if (/^0{2,}$/.test(code)) return code.length;
  const symbols = code.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general/gi, '');
  if (/[#?]|0(?<!s\.0+)/i.test(symbols)) return undefined;
  if (/[dy]/i.test(symbols)) return 'date';
  if (/[hs]/i.test(symbols)) return 'time';
  return /m/i.test(symbols) ? 'date' : undefined;
}
