import { createRequire } from 'node:module';
import { oneLine } from './printable.ts';
import { figure } from './words.ts';

export type GridCell = string | number | null | undefined;

export interface GridOptions {
  header?: readonly string[];
  /** The columns to set to the right. The default is those that hold a number. */
  right?: readonly boolean[];
  /** Longer cells are cut short. */
  maxCell?: number;
}

let stringWidth: ((text: string) => number) | undefined;

/** Rows as lines of aligned columns: one for each row, after two for the header. */
export function grid(
  rows: readonly (readonly GridCell[])[],
  { header, right, maxCell = Infinity }: GridOptions = {},
): string[] {
  const texts = (header ? [header, ...rows] : rows).map((row) =>
    row.map((cell) =>
      shortened(typeof cell === 'number' ? figure(cell) : oneLine(cell ?? ''), maxCell),
    ),
  );
  const columns = (texts[0] ?? []).map((_, at) => ({
    width: texts.reduce((widest, row) => Math.max(widest, widthOf(row[at] ?? '')), 0),
    right: right?.[at] ?? rows.some((row) => typeof row[at] === 'number'),
  }));
  if (header)
    texts.splice(
      1,
      0,
      columns.map(({ width }) => '─'.repeat(width)),
    );
  return texts.map((row) =>
    columns
      .map((column, at) => {
        const text = row[at] ?? '';
        const gap = ' '.repeat(column.width - widthOf(text));
        return column.right ? gap + text : text + gap;
      })
      .join('  ')
      .trimEnd(),
  );
}

export function shortened(text: string, length: number): string {
  return text.length > length
    ? `${text.slice(0, length - 1).replace(/[\uD800-\uDBFF]$/, '')}…`
    : text;
}

/** In a terminal's cells: East Asian letters and emoji take two, and combining marks none. */
function widthOf(text: string): number {
  if (/^[ -~─…]*$/.test(text)) return text.length;
  // Its Unicode tables are slow to load, and most output does without them.
  stringWidth ??= createRequire(import.meta.url)('string-width').default as (
    text: string,
  ) => number;
  return stringWidth(text);
}
