// A column's `format` is a strptime layout, such as `%d.%m.%Y %Hh%M`.
import * as z from 'zod';

const NAME = String.raw`\p{L}+`;
/** What each directive matches: the field that it gives, and its pattern. */
const DIRECTIVES: Record<string, [field: string, pattern: string]> = {
  Y: ['year', '\\d{4}'],
  y: ['year', '\\d\\d'],
  m: ['month', '\\d\\d?'],
  b: ['month', NAME],
  B: ['month', NAME],
  d: ['day', '\\d\\d?'],
  e: ['day', '\\d\\d?'],
  j: ['dayOfYear', '\\d{1,3}'],
  a: ['weekday', NAME],
  A: ['weekday', NAME],
  H: ['hours', '\\d\\d?'],
  I: ['hours', '\\d\\d?'],
  M: ['minutes', '\\d\\d?'],
  S: ['seconds', '\\d\\d?'],
  f: ['fraction', '\\d{1,9}'],
  g: ['fraction', '\\d{1,9}'],
  p: ['half', '[ap]\\.? ?m\\.?'],
  z: ['offset', 'z|[+-]\\d\\d(?::?\\d\\d)?'],
};
const DIRECTIVE = /%-?(.?)/g;

function expanded(format: string): string {
  return format.replace(DIRECTIVE, (whole, letter) =>
    letter === 'F' ? '%Y-%m-%d' : letter === 'T' ? '%H:%M:%S' : whole,
  );
}

/** Matches a cell in this layout, in any case, with a named group for each field. */
export function dateFormatPattern(format: string): RegExp {
  const tokens =
    expanded(format)
      .trim()
      .match(/%-?.?|\s+|./gsu) ?? [];
  const isFigure = (token = ''): boolean => /^%-?[YymdejHIMSfg]$/.test(token);
  const parts = tokens.map((token, at) => {
    const [field, pattern] = DIRECTIVES[/^%-?(.)$/.exec(token)?.[1] ?? ''] ?? [];
    if (!pattern) return token.trim() ? `\\u{${token.codePointAt(0)?.toString(16)}}` : '\\s+';
    if (pattern === NAME) return `(?<${field}>${NAME})\\.?`;
    // With nothing between two figures, only their widths tell where one ends.
    const isPacked = !token.includes('-') && (isFigure(tokens[at - 1]) || isFigure(tokens[at + 1]));
    const fullWidth = pattern.replace('\\d?', '\\d').replace('1,3', '3');
    return `(?<${field}>${isPacked ? fullWidth : pattern})`;
  });
  return new RegExp(`^${parts.join('')}$`, 'iu');
}

function problemOf(format: string): string | undefined {
  const letters = [...expanded(format).matchAll(DIRECTIVE)]
    .map(([, letter = '']) => letter)
    .filter((letter) => letter !== '%');
  const unknown = letters.find((letter) => !DIRECTIVES[letter]);
  if (unknown !== undefined)
    return `has no directive %${unknown}; there are %${Object.keys(DIRECTIVES).join(' %')} %F %T`;
  const fields = letters.map((letter) => DIRECTIVES[letter]?.[0]);
  const twice = fields.find((field, at) => fields.indexOf(field) !== at);
  if (twice) return `gives the ${twice} twice (%m is the month, and %M the minutes)`;
  if (!fields.includes('year')) return "must be a strptime layout with a year, such as '%d/%m/%Y'";
  if (fields.includes('day') && !fields.includes('month'))
    return 'has a day but no month (%m is the month, and %M the minutes)';
  return letters.includes('I') && !letters.includes('p') ? 'needs %p to go with %I' : undefined;
}

export const DateFormat = z.string().superRefine((format, context) => {
  const message = problemOf(format);
  if (message) context.addIssue({ code: 'custom', message });
});
