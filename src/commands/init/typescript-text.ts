/** An entry of an object, with a comment to stand above it. */
export class Commented {
  constructor(
    readonly value: unknown,
    readonly comment: string | undefined,
  ) {}
}

const WIDTH = 120;

/**
 * Plain data as a person would write it in TypeScript: on one line where that fits. Undefined
 * entries are left out.
 */
export function typescriptText(value: unknown, indent = '', taken = 0): string {
  if (typeof value === 'string')
    return `'${JSON.stringify(value)
      .slice(1, -1)
      .replace(/\\.|'/g, (text) => ({ "'": "\\'", '\\"': '"' })[text] ?? text)}'`;
  if (typeof value !== 'object' || value === null || value instanceof RegExp) return String(value);
  const inner = `${indent}  `;
  const entries = Object.entries(value).flatMap(([key, entry]) => {
    const { value: item, comment } =
      entry instanceof Commented ? entry : { value: entry, comment: undefined };
    const label = Array.isArray(value)
      ? ''
      : `${/^[a-z_]\w*$/i.test(key) ? key : typescriptText(key)}: `;
    return item === undefined
      ? []
      : { comment, text: label + typescriptText(item, inner, label.length) };
  });
  const [open, close] = Array.isArray(value) ? '[]' : '{}';
  const gap = open === '{' && entries.length ? ' ' : '';
  const line = `${open}${gap}${entries.map(({ text }) => text).join(', ')}${gap}${close}`;
  const holdsObjects = open === '{' && entries.filter(({ text }) => text.endsWith('}')).length > 1;
  if (
    !holdsObjects &&
    !line.includes('\n') &&
    !entries.some(({ comment }) => comment) &&
    indent.length + taken + line.length < WIDTH
  )
    return line;
  const lines = entries.map(
    ({ comment, text }) => `${commentLines(comment, inner)}${inner}${text},\n`,
  );
  return `${open}\n${lines.join('')}${indent}${close}`;
}

/** A header or a file name in the text may hold a line break, which would end the comment. */
function commentLines(comment: string | undefined, indent: string): string {
  const lines =
    comment
      ?.replace(/[\s\p{Cc}]+/gu, ' ')
      .match(new RegExp(`\\S.{0,${WIDTH - indent.length - 4}}(?= |$)|\\S+`, 'g')) ?? [];
  return lines.map((line) => `${indent}// ${line}\n`).join('');
}
