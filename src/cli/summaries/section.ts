import { faint, type Line } from '../terminal/print.ts';

const MARGIN = 10;

/**
 * Lines with a title in the margin of the first, and an empty line after them. No lines, no
 * section.
 */
export function section(title: string, lines: readonly Line[]): Line[] {
  const indented = lines.map((line, index) => {
    const { text, tone } = typeof line === 'string' ? { text: line, tone: undefined } : line;
    return {
      text: (index ? '' : title).padEnd(MARGIN) + text.replaceAll('\n', '\n'.padEnd(MARGIN + 3)),
      tone,
    };
  });
  return indented.length ? [...indented, ''] : [];
}

/** The first `limit` lines, and one that says how many more there are and where to see them. */
export function firstOf(lines: readonly Line[], limit: number, where: string): Line[] {
  if (lines.length <= limit + 1) return [...lines];
  return [...lines.slice(0, limit), faint(`… and ${lines.length - limit} more: ${where}`)];
}
