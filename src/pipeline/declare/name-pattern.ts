import { toSnakeCase } from '../names.ts';
import type { CompiledSource, NamePattern } from './source.ts';

export interface NameMatch {
  /** Several, where each reads its own sheet or records of the file. */
  sources: CompiledSource[];
  /** ISO. */
  fileDate: string | null;
  parts: Record<string, string | null>;
}

const DATE_TOKENS: Record<string, string> = {
  YYYY: '\\d{4}',
  YY: '\\d\\d',
  MM: '\\d\\d',
  DD: '\\d\\d',
};
/** The range that `_order` has room for. */
const [FIRST_YEAR, LAST_YEAR] = [1900, 2250];

/** Throws a message for the user if the pattern is malformed. Text patterns ignore case. */
export function compileNamePattern(pattern: string | RegExp): NamePattern {
  if (pattern instanceof RegExp) {
    return {
      text: String(pattern),
      regex: pattern.source,
      flags: pattern.flags.replace(/[gy]/g, ''),
      dateFormat: null,
    };
  }
  let dateFormat: string | null = null;
  const seen = new Set<string>();
  const regex = pattern.normalize().replace(/\*\*\/|\*\*|\*|\{[^{}]*\}|[^\w/]/gu, (token) => {
    if (token === '**/') return '(?:.*/)?';
    if (token === '**') return '.*';
    if (token === '*') return '[^/]*';
    if (token === '{' || token === '}')
      throw new Error(`"${pattern}" has a "${token}" without its pair.`);
    if (!token.startsWith('{')) return escaped(token);
    if (token.includes(',')) return `(?:${token.slice(1, -1).split(',').map(escaped).join('|')})`;
    const [, name = '', format] = /^\{([a-z][a-z0-9_]*)(?::(.+))?\}$/.exec(token) ?? [];
    if (!name || (format && (name !== 'date' || !format.includes('YY')))) {
      throw new Error(
        `${token} is no name part. Write {name} in snake_case, {date:YYYYMMDD}, or a choice ` +
          'like {csv,xlsx}.',
      );
    }
    const group = name === 'date' ? (format ?? 'YYYY-MM-DD') : null;
    dateFormat ??= group;
    if (seen.has(name)) return `\\k<${name}>`;
    seen.add(name);
    const date = group?.replace(/YYYY|YY|MM|DD|\W/g, (part) => DATE_TOKENS[part] ?? escaped(part));
    return `(?<${name}>${date ?? '[^/]+?'})`;
  });
  return { text: pattern, regex: `^${regex}$`, flags: 'is', dateFormat };
}

/** The names of the parts that a pattern captures, `date` included. */
export function partsOf({ regex, flags }: NamePattern): string[] {
  return Object.keys(new RegExp(`${regex}|`, flags).exec('')?.groups ?? {}).map(toSnakeCase);
}

/** The sources that have this one's `match`, itself included. They take or reject a file as one. */
export function sharingFiles(
  source: CompiledSource,
  sources: readonly CompiledSource[],
): CompiledSource[] {
  const textOf = ({ match, seed }: CompiledSource): string =>
    seed?.path ?? match.map(({ text }) => text).join('\n');
  return sources.filter((other) => textOf(other) === textOf(source));
}

/** The sources that a path under landing/ feeds, or why there are none. */
export function matchSource(
  all: readonly CompiledSource[],
  path: string,
): NameMatch | { problem: string } {
  // A seed belongs to the sources that name it, whatever the patterns of the others.
  const named = all.filter(({ seed }) => seed?.path === path);
  const matches = named.length
    ? named.map((source): NameMatch => ({ sources: [source], fileDate: null, parts: {} }))
    : all.flatMap((source) => matchName(source, path.normalize()) ?? []);
  const sources = matches.flatMap((match) => match.sources);
  if (!matches[0] || !sources[0]) {
    const rules = all.flatMap(({ name, match }) =>
      match.length ? `${name} takes ${match.map(({ text }) => text).join(' or ')}` : [],
    );
    return {
      problem:
        `its name matches no source (${rules.join('; ')}). ` +
        "Rename the file, or widen a source's match.",
    };
  }
  const isShared = (first: CompiledSource): boolean =>
    sharingFiles(first, sources).length === sources.length &&
    new Set(sources.map(partRead)).size === sources.length;
  if (sources.length > 1 && !isShared(sources[0])) {
    const names = sources.map(({ name }) => `"${name}"`).join(' and ');
    return {
      problem:
        `its name matches the sources ${names}. Rename the file, or narrow a source's match. ` +
        'To feed them all, give them the same match, and each its own sheet or records.',
    };
  }
  return { ...matches[0], sources };
}

function partRead({ read: { sheet, records } }: CompiledSource): string {
  return JSON.stringify([sheet?.trim().toLowerCase(), records?.replace(/^\$\.?/, '')]);
}

function matchName(
  source: CompiledSource,
  path: string,
): (NameMatch & { problem?: string }) | undefined {
  for (const { text, regex, flags, dateFormat } of source.match) {
    const match = new RegExp(regex, flags).exec(path);
    if (!match) continue;
    const groups = new Map(
      Object.entries(match.groups ?? {}).map(([name, value]) => [toSnakeCase(name), value]),
    );
    const parts = Object.fromEntries(source.parts.map((part) => [part, groups.get(part) ?? null]));
    const date = groups.get('date');
    const fileDate = date === undefined ? null : parseDate(date, dateFormat);
    if (fileDate !== undefined) return { sources: [source], fileDate, parts };
    const problem =
      `"${date}" in its name is not a real date (${source.name} takes ${text}). ` +
      'Rename the file.';
    return { sources: [source], fileDate: null, parts, problem };
  }
  return undefined;
}

/**
 * A RegExp's `date` is year, month and day, with any separators. A missing month or day is the
 * first.
 */
export function parseDate(text: string, format: string | null): string | undefined {
  const [value, layout] = format ? [text, format] : [text.replace(/\D/g, ''), 'YYYYMMDD'];
  const field = (token: string): string =>
    layout.includes(token) ? value.substr(layout.indexOf(token), token.length) : '';
  const year = field('YYYY') || `${Number(field('YY')) < 69 ? 20 : 19}${field('YY')}`;
  const iso = `${year}-${field('MM') || '01'}-${field('DD') || '01'}`;
  return isIsoDate(iso) && Number(year) >= FIRST_YEAR && Number(year) <= LAST_YEAR
    ? iso
    : undefined;
}

export function isIsoDate(text: string): boolean {
  // A day that its month lacks is parsed as one of the next month.
  const day = new Date(`${text}T00:00:00Z`).getUTCDate();
  return /^\d{4}-\d\d-\d\d$/.test(text) && day === Number(text.slice(8));
}

function escaped(text: string): string {
  return text.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');
}
