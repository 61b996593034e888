// Finds the header among a table's first rows, for every format that has rows of cells.
import type { ReadOptions } from '../../pipeline/declare/source.ts';
import { type Cell, isBlank, textOf } from '../cells/cell.ts';
import { parseNumber } from '../cells/numbers.ts';
import type { Row } from '../formats/format.ts';
import { LIMITS } from '../limits.ts';
import type { HeaderMatcher } from './headers.ts';

type HeaderOptions = Pick<ReadOptions, 'header' | 'headerRow'>;
type Rows = readonly (readonly Cell[])[];

export interface Header {
  headers: string[];
  /** The header's last row, after which the data starts. Zero in a file without a header. */
  line: number;
}

/** How many of a table's first rows `locateHeader` needs. */
export function rowsForHeader({ headerRow = [] }: HeaderOptions): number {
  return Math.max(...[headerRow].flat(), LIMITS.titleRows);
}

/** Blank rows may be left out of `rows`. Gives nothing if the table lacks the stated row. */
export function locateHeader(
  rows: readonly Pick<Row, 'line' | 'cells'>[],
  { header, headerRow }: HeaderOptions,
  matcher: HeaderMatcher,
): Header | undefined {
  if (header === false) return { headers: matcher.columns.map(({ name }) => name), line: 0 };
  if (headerRow === undefined) {
    const first = rows.slice(0, LIMITS.titleRows).map(({ cells }) => cells);
    const found = rows[findHeader(first, matcher)];
    return found && { headers: Array.from(found.cells, textOf), line: found.line };
  }
  const lines = [headerRow].flat();
  const parts = rows.filter(({ line }) => lines.includes(line));
  const last = parts.at(-1);
  if (!last || last.line !== lines.at(-1)) return undefined;
  const texts = parts.map(({ cells }) => Array.from(cells, textOf));
  return { headers: texts.length > 1 ? joinRows(texts, matcher) : texts.flat(), line: last.line };
}

/**
 * Joins the rows of a header, top to bottom. A cell with others below it reaches right, over blank
 * cells:
 *
 *   Shop | Q1    |       | Q2    |
 *        | Sales | Units | Sales | Units     gives Shop, Q1 Sales, Q1 Units, Q2 Sales, Q2 Units
 */
function joinRows(rows: readonly string[][], matcher: HeaderMatcher): string[] {
  // A cell that is merged down has its text in each row.
  const join = (parts: readonly string[]): string =>
    parts.filter((part, at) => part && part !== parts[at - 1]).join(' ');
  const isDeclared = (header: string): boolean => matcher.columnsFor(header, false).length > 0;
  let reaching: string[] = [];
  return Array.from({ length: Math.max(...rows.map(({ length }) => length)) }, (_, place) => {
    const own = rows.map((cells) => cells[place]?.trim() ?? '');
    const top = own.findIndex(Boolean);
    const parts = own.map((part, at) => (at < top ? (reaching[at] ?? '') : part));
    reaching = join(parts) === own[top] ? [] : parts;
    // A lone column after a group, such as Notes, is no part of that group.
    return isDeclared(join(own)) && !isDeclared(join(parts)) ? join(own) : join(parts);
  });
}

/** The index of the row that names the most declared columns, or else looks like a header. */
function findHeader(rows: Rows, matcher: HeaderMatcher): number {
  let best = { index: -1, score: 0, rank: 0 };
  for (const [index, cells] of rows.entries()) {
    const score = matcher.score(cells);
    // A title may happen to be a column's name, but it stands alone in its row.
    const rank = score && score + (filled(cells) > 1 ? 0.5 : 0);
    if (rank > best.rank) best = { index, score, rank };
    if (rank > matcher.fullScore) break;
  }
  if (!best.score) return likelyHeader(rows);
  // Where exports are pasted together, the rows above a later, fuller header are not titles.
  const earlier = rows.slice(0, Math.max(best.index - 1, 0)).findIndex((cells, index) => {
    const texts = cells.map(textOf);
    return (
      matcher.score(cells) >= Math.max(2, best.score * 0.6) &&
      !hasCaption(cells) &&
      filled(rows[index + 1] ?? []) > 1 &&
      !matcher.mismatch(texts, false)
    );
  });
  return earlier < 0 ? best.index : earlier;
}

function filled(cells: readonly Cell[]): number {
  return cells.reduce((count, cell) => count + (isBlank(cell) ? 0 : 1), 0);
}

/** As in the title row "Period:, week 11". */
function hasCaption(cells: readonly Cell[]): boolean {
  return cells.some((cell) => textOf(cell).trim().endsWith(':'));
}

/** The first row that is about as full as the rows usually are, preferring one without numbers. */
function likelyHeader(rows: Rows): number {
  const counts = rows.map(filled);
  const sorted = counts.filter(Boolean).sort((a, b) => a - b);
  const usual = sorted[Math.floor(sorted.length * 0.75)] ?? 1;
  const isNumber = (cell: Cell): boolean =>
    typeof cell === 'object' || parseNumber(cell).some(Boolean);
  const first = counts.findIndex((count) => count >= Math.max(Math.min(usual, 2), usual * 0.6));
  // A title above a narrow table passes that test, but a fuller row of words comes after it.
  const wordy = rows.findIndex(
    (cells, index) => (counts[index] ?? 0) >= usual && !cells.some(isNumber),
  );
  const isTitle = hasCaption(rows[first] ?? []) || counts[wordy - 1] === 0;
  return Math.max(wordy > first && isTitle && (counts[first] ?? 0) < usual ? wordy : first, 0);
}
