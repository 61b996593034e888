import { posix } from 'node:path';
import { compileNamePattern, isIsoDate } from '../../pipeline/declare/name-pattern.ts';
import { toSnakeCase } from '../../pipeline/names.ts';

const MONTH =
  'jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?|' +
  'enero|febrero|marzo|abril|mayo|junio|julio|agosto|septiembre|octubre|noviembre|diciembre';
/** From where a name differs between sendings of one export: a number, a month, a quarter, a part or a copy's mark. */
const VARYING = new RegExp(
  String.raw`(?:\(?\d|(?<!\p{L})(?:(?:${MONTH})(?!\p{L})|(?:part|q|v|fy|week)[ _-]?\d)).*$`,
  'isu',
);
const DATE = /(?<!\d)((?:19|20)\d\d)(?:([-_.]?)(\d\d)\2(\d\d)|([-_.])(\d\d))(?!\d)/;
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

/** A name in snake_case for the source of these files, or nothing where their names share no words. */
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

/**
 * The widest patterns that take all of `own`, and the files that will follow them, but none of `others`.
 * With `inFolder`, they take nothing outside the top folder that `own` share.
 */
export function patternsFor(
  own: readonly string[],
  others: readonly string[],
  inFolder: boolean,
): (string | RegExp)[] {
  const each = (pattern: (path: string) => string): string[] => [...new Set(own.map(pattern))];
  const shared = (folders: string[]): string[] =>
    folders.length === 1 && !folders[0]?.startsWith('./') ? folders : [];
  const anywhere = [
    inFolder ? `${own[0]?.split('/')[0]}/**/` : '**/',
    ...shared(each((path) => `${posix.dirname(path)}/`)),
  ];
  const dated = datedPattern(own);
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

/** A few stems that the names start with, or none where they are too many or too short to mean anything. */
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

/** Captures the date, where every name has one in the same place and form. */
function datedPattern(paths: readonly string[]): string | undefined {
  const patterns = new Set(
    paths.map((path) => {
      const name = posix.basename(path);
      const match = DATE.exec(name);
      const [, year, mark, month, day = '01', monthMark, monthOnly] = match ?? [];
      if (!match || !isIsoDate(`${year}-${month ?? monthOnly}-${day}`)) return undefined;
      return `${name.slice(0, match.index)}{date:${month ? `YYYY${mark}MM${mark}DD` : `YYYY${monthMark}MM`}}*`;
    }),
  );
  return patterns.size === 1 ? [...patterns][0] : undefined;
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
