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

const WIDE =
  /[\p{Emoji_Presentation}\u1100-\u115F\u2E80-\uA4CF\uAC00-\uD7A3\uF900-\uFAFF\uFE30-\uFE6F\uFF00-\uFF60]/gu;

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
  return /^[ -~]*$/.test(text)
    ? text.length
    : [...text.replace(/\p{Mn}|\p{Cf}/gu, '').replace(WIDE, '..')].length;
}
