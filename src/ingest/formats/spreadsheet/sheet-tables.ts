import { type Cell, isBlank, textOf } from '../../cells/cell.ts';
import type { UnpackBudget } from '../../limits.ts';
import { locateHeader, rowsForHeader } from '../../read/header-rows.ts';
import { NotTheData, shown, shownList, within } from '../../rejection.ts';
import {
  type Format,
  isSheetNamed,
  type Merge,
  type ReadContext,
  type Row,
  type Table,
} from '../format.ts';
import type { Sheet, SheetContent, Workbook, WorkbookReader } from './workbook.ts';

const BATCH_ROWS = 4096;

export function workbookFormat(load: () => Promise<WorkbookReader>): Format {
  return async function* (bytes, context) {
    yield* sheetTables(await (await load()).readWorkbook(bytes, context), context);
  };
}

/** The declared sheet, or every visible sheet that has the required headers. */
async function* sheetTables(sheets: Workbook, context: ReadContext): AsyncGenerator<Table> {
  const { read, matcher, everySheet, budget } = context;
  if (!sheets.length)
    throw new NotTheData('it is an Office file without sheets. Save the data as .xlsx or CSV.');
  let found = false;
  let closest: { score: number; message: string } | undefined;
  const chosen = chooseSheets(sheets, read.sheet);
  for (const sheet of everySheet ? sheets : chosen) {
    const content = await sheet.open();
    const batches = withMerges(content, budget);
    const first: Row[] = [];
    while (first.length < rowsForHeader(read)) {
      const batch = await batches.next();
      if (batch.done) break;
      for (const row of batch.value) first.push(row);
    }
    const header = first.length
      ? locateHeader(first, chosen.includes(sheet) ? read : {}, matcher)
      : undefined;
    const headers = header?.headers ?? [];
    const mismatch = matcher.mismatch(headers, false);
    if (header && (everySheet || !mismatch)) {
      found = true;
      yield {
        format: 'excel',
        sheet: sheet.name,
        hidden: !sheet.visible,
        headers,
        keyed: false,
        rows: () => rowsBelow(header.line, first, batches),
      };
      const merges = content.merges.filter(({ top }) => top > header.line);
      context.notices?.push(...mergedAmounts(merges, headers, context));
    } else if (first.length && mismatch) {
      const score = matcher.score(headers);
      if (score > (closest?.score ?? -1))
        closest = { score, message: within(sheet.name, mismatch.message) };
    }
    await batches.return(undefined);
  }
  if (!found)
    throw new NotTheData(
      closest?.message ?? 'it is empty. Export it again, with at least a header.',
    );
}

function chooseSheets(sheets: Workbook, wanted: string | undefined): Sheet[] {
  if (wanted === undefined) return sheets.filter(({ visible }) => visible);
  const exact = sheets.find(({ name }) => name === wanted);
  const named = sheets.filter(
    ({ name, visible }) => isSheetNamed(name, wanted) && (visible || !wanted.includes('*')),
  );
  if (named.length) return exact ? [exact] : named;
  const names = shownList(sheets.map(({ name }) => name));
  throw new NotTheData(
    `it has no sheet ${shown(wanted)} (found: ${names}). ` +
      "Rename the sheet, or change the source's sheet.",
  );
}

/**
 * Gives the rows as a person sees them. A merge shows only its first cell, whatever the file keeps
 * under the rest, and that value belongs to each row that the merge reaches. A row with nothing of
 * its own is left out: it only makes the record above taller, and filling it would repeat that.
 */
async function* withMerges(
  { rows, merges }: SheetContent,
  budget: UnpackBudget,
): AsyncGenerator<Row[]> {
  let open: { merge: Merge; value: Cell }[] = [];
  let next = 0;
  const isShown = (row: Row): boolean => {
    const { line, cells } = row;
    for (let merge = merges[next]; merge && merge.top <= line; merge = merges[++next])
      open.push({ merge, value: merge.top === line ? (cells[merge.left] ?? '') : '' });
    open = open.filter(({ merge }) => merge.bottom >= line);
    if (!open.length) return true;
    row.merges = open.map(({ merge }) => merge);
    for (const { top, left, right } of row.merges)
      cells.fill('', top === line ? left + 1 : left, right + 1);
    if (cells.every(isBlank)) return false;
    for (const { merge, value } of open) {
      budget.spend(textOf(value).length + 1);
      while (value !== '' && cells.length <= merge.left) cells.push('');
      if (value !== '') cells[merge.left] = value;
    }
    return true;
  };
  for await (const batch of rows) yield merges.length ? batch.filter(isShown) : batch;
}

/** A price that is merged down belongs in each row, but an order's total would be summed twice. */
function mergedAmounts(
  merges: readonly Merge[],
  headers: readonly string[],
  { matcher }: ReadContext,
): string[] {
  const mergedDown = new Set(merges.flatMap(({ top, bottom, left }) => (bottom > top ? left : [])));
  const places = matcher.places(headers, false);
  return matcher.columns
    .filter(
      ({ type }, index) =>
        /^d(?:ecimal|ouble)/.test(type) && places[index]?.some((place) => mergedDown.has(place)),
    )
    .map(({ name }) => `amounts of "${name}" are merged down, so each of their rows repeats them`);
}

/** Numbers the rows after the header. Blank rows between others are put back, to be counted. */
async function* rowsBelow(
  headerLine: number,
  first: readonly Row[],
  rest: AsyncIterable<Row[]>,
): AsyncGenerator<Row[]> {
  let line = headerLine + 1;
  function* numbered(batch: readonly Row[]): Generator<Row[]> {
    const rows: Row[] = [];
    for (const filled of batch) {
      for (; line <= filled.line; line++) {
        const row = line === filled.line ? filled : { number: 0, line, cells: [] };
        row.number = line - headerLine;
        if (rows.push(row) >= BATCH_ROWS) yield rows.splice(0);
      }
    }
    yield rows;
  }
  yield* numbered(first);
  for await (const batch of rest) yield* numbered(batch);
}
