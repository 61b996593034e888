// Dates in file names that no pattern captures. They never date a row: they only order the files
// that arrive together, and show that a file is a backfill or stands for one period.
import { groupBy } from '../../group-by.ts';
import { isIsoDate } from '../../pipeline/declare/name-pattern.ts';
import { MONTHS } from '../cells/month-names.ts';

const YEAR = '(?<year>(?:19|20)\\d\\d)';
const NAMED = `(?<![a-z])(?<month>${[...MONTHS.keys()].join('|')})(?![a-z])`;
const GAP = '[-_., /]*';
/**
 * `first` and `second` are the day and the month, in either order. The most exact spelling is
 * first.
 */
const SPELLINGS = [
  `${YEAR}(?<mark>[-_. /])(?<month>\\d\\d?)\\k<mark>(?<day>\\d\\d?)`,
  `${YEAR}(?<month>\\d\\d)(?<day>\\d\\d)(?:\\d{4}|\\d{6})?`,
  `(?<first>\\d\\d?)(?<mark>[-_. ])(?<second>\\d\\d?)\\k<mark>${YEAR}`,
  `(?<first>\\d\\d)(?<second>\\d\\d)${YEAR}`,
  `${YEAR}${GAP}${NAMED}${GAP}(?<day>\\d\\d?)`,
  `(?<day>\\d\\d?)${GAP}${NAMED}${GAP}${YEAR}`,
  `${NAMED}${GAP}(?<day>\\d\\d?)[-_., ]+${YEAR}`,
  `(?<first>\\d\\d)(?<mark>[-_.])(?<second>\\d\\d)\\k<mark>(?<year>\\d\\d)`,
  `${NAMED}${GAP}${YEAR}`,
  `${YEAR}${GAP}${NAMED}`,
  `${YEAR}[-_./]?(?<month>\\d\\d)`,
  `(?<month>\\d\\d)[-_.]${YEAR}`,
  `${YEAR}[-_ ]?q(?<quarter>[1-4])`,
  `(?<![a-z])q(?<quarter>[1-4])[-_ ]?${YEAR}`,
  `${YEAR}[-_ ]?w(?<week>[0-5]\\d)`,
].map(patternOf);
/** These may as well be serial numbers, so they count only in recent years and in every name. */
const BARE_SPELLINGS = ['(?<first>\\d\\d)(?<second>\\d\\d)(?<year>\\d\\d)', YEAR].map(patternOf);
const RECENT = /^20[1-3]/;

function patternOf(spelling: string): RegExp {
  return new RegExp(`(?<!\\d)${spelling}(?!\\d)`, 'gi');
}

/** Day first, month first and year first. */
const ORDERS = [0, 1, 2];
/**
 * An order is ruled out if it spreads the dates this many times wider, as days read as years do.
 */
const MOST_SPREAD = 100;

/**
 * The last date in a path, as ISO, read day first, month first and year first. A period gives its
 * first day.
 */
function datesIn(path: string, spellings = SPELLINGS): (string | undefined)[] {
  for (const spelling of spellings) {
    // `matchAll` copies its pattern on each call, which tells among thousands of names.
    if (path.search(spelling) < 0) continue;
    for (const { groups = {} } of [...path.matchAll(spelling)].reverse()) {
      const { year = '', month = '1', day = '1', first, second, quarter, week } = groups;
      if (week)
        return ORDERS.map(() =>
          new Date(Date.UTC(Number(year), 0, Number(week) * 7 - 6)).toISOString().slice(0, 10),
        );
      const named = quarter ? Number(quarter) * 3 - 2 : (MONTHS.get(month.toLowerCase()) ?? month);
      const dates =
        first && second
          ? [
              isoDate(year, second, first),
              isoDate(year, first, second),
              isoDate(first, second, year),
            ]
          : Array<string | undefined>(ORDERS.length).fill(isoDate(year, named, day));
      if (dates.some(Boolean)) return dates;
    }
  }
  return [];
}

function isoDate(year: string, month: string | number, day: string): string | undefined {
  const date = [year.padStart(4, '20'), String(month).padStart(2, '0'), day.padStart(2, '0')].join(
    '-',
  );
  return isIsoDate(date) ? date : undefined;
}

export function hasDateInName(path: string): boolean {
  return datesIn(path).length > 0;
}

/**
 * The date of each path, under each order of day, month and year that all of them allow. So there
 * are several readings only while no name proves the order, and none if no name has a date.
 */
export function nameDateReadings(paths: readonly string[]): (string | undefined)[][] {
  const plain = paths.map((path) => datesIn(path));
  const bare = paths.map((path, index) =>
    plain[index]?.length
      ? plain[index]
      : datesIn(path, BARE_SPELLINGS).map((date) => (RECENT.test(date ?? '') ? date : undefined)),
  );
  const dates = bare.every((each) => each.some(Boolean)) ? bare : plain;
  if (dates.every(({ length }) => !length)) return [];
  const possible = ORDERS.filter((order) => dates.every((each) => !each.length || each[order]));
  const readings = (possible.length ? possible : ORDERS).map((order) =>
    dates.map((each) => each[order] ?? each.find(Boolean)),
  );
  const distinct = [...new Map(readings.map((reading) => [String(reading), reading])).values()];
  if (distinct.length === 1) return distinct;
  const narrowest = Math.min(...distinct.map(spreadOf));
  return distinct.filter((reading) => spreadOf(reading) <= narrowest * MOST_SPREAD);
}

function spreadOf(dates: readonly (string | undefined)[]): number {
  const sorted = dates.flatMap((date) => date ?? []).sort();
  return Date.parse(sorted.at(-1) ?? '') - Date.parse(sorted[0] ?? '');
}

/**
 * Within each group, the items with a date in their path trade places so as to be in date order.
 */
export function inNameDateOrder<T extends { path: string }>(
  items: readonly T[],
  groupOf: (item: T) => string,
): T[] {
  const successors = new Map<T, T | undefined>();
  for (const group of groupBy(items, groupOf).values()) {
    const [dates = []] = nameDateReadings(group.map(({ path }) => path));
    const dated = group.flatMap((item, index) =>
      dates[index] ? [{ item, time: Date.parse(dates[index]) }] : [],
    );
    const sorted = dated.toSorted((a, b) => a.time - b.time);
    for (const [index, { item }] of dated.entries()) successors.set(item, sorted[index]?.item);
  }
  return items.map((item) => successors.get(item) ?? item);
}
