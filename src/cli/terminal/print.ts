import { printable } from './printable.ts';

const TONES = { good: 32, warn: 33, bad: 31, faint: 2, strong: 1 };
export type Tone = keyof typeof TONES;
export type Line = string | { text: string; tone?: Tone };

const toned =
  (tone: Tone) =>
  (text: string): Line => ({ text, tone });
export const good = toned('good');
export const warn = toned('warn');
export const bad = toned('bad');
export const faint = toned('faint');
export const strong = toned('strong');

/** Writes to standard output as it is, and waits until it has gone. */
export function write(text: string): Promise<void> {
  return new Promise((resolve, reject) =>
    process.stdout.write(text, (error) => (error ? reject(error) : resolve())),
  );
}

/** A result, on standard output. */
export function print(lines: readonly Line[]): Promise<void> {
  return write(render(lines, process.stdout));
}

export function printJson(value: unknown): Promise<void> {
  return write(jsonOf(value));
}

export function jsonOf(value: unknown, indent = 2): string {
  return `${printable(JSON.stringify(value, null, indent))}\n`;
}

/**
 * A remark or an error, on standard error. On a terminal it takes the place of the progress line.
 */
export function tell(lines: readonly Line[]): void {
  process.stderr.write(
    (isScreen(process.stderr) ? '\r\x1b[K' : '') + render(lines, process.stderr),
  );
}

export function isScreen(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY === true && process.env.TERM !== 'dumb';
}

function render(lines: readonly Line[], stream: NodeJS.WriteStream): string {
  const width = (isScreen(stream) && stream.columns) || Infinity;
  const coloured = isScreen(stream) && stream.hasColors();
  return lines
    .map((line) => {
      const { text, tone } = typeof line === 'string' ? { text: line, tone: undefined } : line;
      const shown = printable(text).replace(/.+/g, (row) => wrapped(row, width));
      return coloured && tone ? `\x1b[${TONES[tone]}m${shown}\x1b[0m\n` : `${shown}\n`;
    })
    .join('');
}

/**
 * Breaks a row between words. What follows hangs under the row's first gap, which is its margin or
 * its label.
 */
function wrapped(row: string, width: number): string {
  const indent = ' '.repeat(/^.{0,24}? {2,}/.exec(row)?.[0].length ?? 0);
  const rows: string[] = [];
  let rest = row;
  for (
    let at = rest.lastIndexOf(' ', width);
    rest.length > width && at > indent.length;
    at = rest.lastIndexOf(' ', width)
  ) {
    rows.push(rest.slice(0, at));
    rest = indent + rest.slice(at).trimStart();
  }
  return [...rows, rest].join('\n');
}
