import { posix } from 'node:path';
import { compileNamePattern, parseDate } from '../../pipeline/declare/name-pattern.ts';
import { toSnakeCase } from '../../pipeline/names.ts';

const MONTH =
  'jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|' +
  'aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?|' +
  'enero|febrero|marzo|abril|mayo|junio|julio|agosto|septiembre|octubre|noviembre|diciembre';
/**
 * From where a name differs between sendings of one export: a number, a month, a quarter, a part or
 * a copy's mark.
 */
const VARYING = new RegExp(
  String.raw`(?:\(?\d|(?<!\p{L})(?:(?:${MONTH})(?!\p{L})|(?:part|q|v|fy|week)[ _-]?\d)).*$`,
  'isu',
);
/** How names write dates, with a dash for the mark between the parts. Whole dates come first. */
const DATE_LAYOUTS = [
  ['YYYY-MM-DD', 'DD-MM-YYYY', 'MM-DD-YYYY'],
  ['DD-MM-YY', 'MM-DD-YY', 'YY-MM-DD'],
  ['YYYY-MM', 'MM-YYYY'],
].map((layouts, index) =>
  // Six digits with nothing between them are as likely to be a serial number.
  ['-', '_', '.', ...(index ? [] : [''])].flatMap((mark) =>
    layouts.map((layout) => layout.replaceAll('-', mark)),
  ),
);
const MAX_STEMS = 3;

/** Without folders or extensions. */
function titleOf(path: string): string {
  return posix.basename(path).replace(/(\.[a-z]\w{0,7})?(\.gz|\.zip)?$/i, '');
}

/** The start of a name that other sendings of the same export will share. */
export function stemOf(path: string): string {
  return titleOf(path)
    .replace(VARYING, '')
    .replace(/[\s_.-]+$/, '');
}

/**
 * A name in snake_case for the source of these files, or nothing where their names share no words.
 */
export function sharedName(paths: readonly string[]): string | undefined {
  const wordsOf = (path: string): string[] =>
    toSnakeCase(titleOf(path))
      .split('_')
      .filter(
        (word) =>
          word && !new RegExp(`^(${MONTH}|\\d\\d?|part\\d*|(q|fy)\\d+|\\d{4,})$`).test(word),
      );
  const [first = [], ...others] = paths.map(wordsOf);
  const stem = toSnakeCase(stemOf(paths[0] ?? ''));
  const shared = first.filter((word) => others.every((words) => words.includes(word))).join('_');
  return [shared, paths.every((path) => toSnakeCase(stemOf(path)) === stem) ? stem : ''].find(
    (name) => /^(?!part$)[a-z]/.test(name),
  );
}

/** The widest patterns that take all of `own`, and the files to follow, but none of `others`. */
export function patternsFor(
  own: readonly string[],
  others: readonly string[],
): (string | RegExp)[] {
  const each = (pattern: (path: string) => string): string[] => [...new Set(own.map(pattern))];
  const shared = (folders: string[]): string[] =>
    folders.length === 1 && !folders[0]?.startsWith('./') ? folders : [];
  const anywhere = ['**/', ...shared(each((path) => `${posix.dirname(path)}/`))];
  const [dated] = datedPatterns(own);
  const stems = stemsOf(own).map((stem) => `${stem}*`);
  const names = [
    ...(stems.length ? [stems] : []),
    each((path) => `*${posix.extname(path)}`),
    ...(dated ? [[dated]] : []),
    each((path) => `${titleOf(path).replace(/(?<=\d)[\d_-]*\d/g, '*')}.*`),
    each((path) => `${titleOf(path)}.*`),
  ];
  const candidates = names
    .flatMap((patterns) => (dated ? [[...new Set([dated, ...patterns])], patterns] : [patterns]))
    .flatMap((patterns) => anywhere.map((folder) => patterns.map((pattern) => folder + pattern)));
  const exact = own.map((path) =>
    /[*{}]/.test(path) ? new RegExp(`^${path.replace(/[^\w\s]/g, '\\$&')}$`) : path,
  );
  return candidates.find((patterns) => separates(patterns, own, others)) ?? exact;
}

/**
 * A few stems that the names start with, or none where they are too many or too short to mean
 * anything.
 */
function stemsOf(paths: readonly string[]): string[] {
  const all = [...new Map(paths.map(stemOf).map((stem) => [stem.toLowerCase(), stem]))].sort(
    ([a], [b]) => a.length - b.length,
  );
  const [[lower, shortest] = ['', '']] = all;
  let length = 0;
  while (length < lower.length && all.every(([stem]) => stem[length] === lower[length])) length++;
  const common =
    length === lower.length
      ? shortest
      : shortest.slice(0, length).replace(/[\s_.-]*[^\s_.-]*$/, '');
  if (common) return [common];
  return shortest && all.length <= MAX_STEMS ? all.map(([, stem]) => stem) : [];
}

/**
 * The patterns that capture a date, where every name has one in the same place and layout. The
 * first puts the dates closest together, and so is the likeliest.
 */
function datedPatterns(paths: readonly string[]): string[] {
  const names = paths.map((path) => posix.basename(path));
  const fitting = (layout: string): { pattern: string; spread: number }[] => {
    const digits = layout
      .replace('YYYY', '(?:19|20)YY')
      .replace(/[YMD]|\./g, (c) => (c === '.' ? '\\.' : '\\d'));
    const matches = names.map((name) =>
      new RegExp(`^(.*?)(?<!\\d)(${digits})(?!\\d)`, 's').exec(name),
    );
    const days = matches.map((match) =>
      Date.parse((match && parseDate(match[2] ?? '', layout)) ?? ''),
    );
    const prefix = matches[0]?.[1];
    if (days.some(Number.isNaN) || matches.some((match) => match?.[1] !== prefix)) return [];
    return [
      { pattern: `${prefix}{date:${layout}}*`, spread: Math.max(...days) - Math.min(...days) },
    ];
  };
  const found = DATE_LAYOUTS.map((layouts) => layouts.flatMap(fitting)).find(
    ({ length }) => length,
  );
  return found?.sort((a, b) => a.spread - b.spread).map(({ pattern }) => pattern) ?? [];
}

/** Says so if `patterns` capture a date that the names allow to be read in another way. */
export function noteOnNameDates(
  paths: readonly string[],
  patterns: readonly (string | RegExp)[],
): string | undefined {
  const [chosen, other] = datedPatterns(paths).map((pattern) => /\{date:.*\}/.exec(pattern)?.[0]);
  return chosen && other && String(patterns).includes(chosen)
    ? `The dates in the names read both ways. ${chosen} is a guess: if it is wrong, write ${other}.`
    : undefined;
}

function separates(
  patterns: readonly string[],
  own: readonly string[],
  others: readonly string[],
): boolean {
  if (patterns.some((pattern) => /[{}]/.test(pattern.replace(/\{date:.*?\}/, '')))) return false;
  const tests = patterns
    .map(compileNamePattern)
    .map(({ regex, flags }) => new RegExp(regex, flags));
  const takes = (path: string): boolean => tests.some((test) => test.test(path.normalize()));
  return own.every(takes) && !others.some(takes);
}
