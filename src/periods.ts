// The calendar. A day is an ISO date, and a period is ISO text that also tells its grain:
// 2011-03-31, 2011-W13, 2011-03, 2011-Q1 or 2011. Weeks start on Monday. DuckDB has other dates
// too, such as `infinity` and years past 9999, which are in no period and are left as they are.

/** From short to long. */
export const GRAINS = ['day', 'week', 'month', 'quarter', 'year'] as const;
export type Grain = (typeof GRAINS)[number];

/** A first and a last day, both included. */
export type Span = [string, string];

const PATTERNS: Record<Grain, RegExp> = {
  day: /^\d{4}-\d\d-\d\d$/,
  week: /^\d{4}-W\d\d$/,
  month: /^\d{4}-\d\d$/,
  quarter: /^\d{4}-Q\d$/,
  year: /^\d{4}$/,
};
export const DAY_MS = 86_400_000;
const [FIRST_TIME, LAST_TIME] = [Date.parse('0001-01-01'), Date.parse('9999-12-31')];

export function grainOf(period: string): Grain | undefined {
  return GRAINS.find((grain) => PATTERNS[grain].test(period));
}

export function isPeriod(text: string | null | undefined): text is string {
  return grainOf(text ?? '') !== undefined;
}

export function isDay(text: string | null): text is string {
  return PATTERNS.day.test(text ?? '') && dayAt(Date.parse(text ?? '') || 0) === text;
}

export function periodOf(day: string, grain: Grain): string {
  if (grain === 'day' || !isPeriod(day)) return day;
  if (grain === 'quarter') return `${day.slice(0, 4)}-Q${Math.ceil(Number(day.slice(5, 7)) / 3)}`;
  if (grain !== 'week') return day.slice(0, grain === 'month' ? 7 : 4);
  // A week belongs to the year of its Thursday.
  const thursday = addDays(day, 3 - weekdayOf(day));
  const year = thursday.slice(0, 4);
  const week = Math.ceil(lengthOf([`${year}-01-01`, thursday]) / 7);
  return `${year}-W${String(week).padStart(2, '0')}`;
}

export function daysOf(period: string): Span {
  const grain = grainOf(period);
  const [year, number] = [period.slice(0, 4), Number(/\d+$/.exec(period.slice(4)) ?? 1)];
  if (grain === 'day') return [period, period];
  if (grain === 'week') {
    const monday = addDays(`${year}-01-04`, (number - 1) * 7 - weekdayOf(`${year}-01-04`));
    return [monday, addDays(monday, 6)];
  }
  const months = grain === 'month' ? 1 : grain === 'quarter' ? 3 : 12;
  const start = new Date(`${year}-01-01`);
  return [
    dayAt(start.setUTCMonth((number - 1) * months)),
    dayAt(start.setUTCMonth(number * months, 0)),
  ];
}

/** The period's first moment, in UTC. */
export function startOf(period: string): number {
  return Date.parse(daysOf(period)[0]);
}

/** The periods just before and just after one. */
export function neighboursOf(period: string, grain: Grain): [string, string] {
  const [first, last] = daysOf(period);
  return [periodOf(addDays(first, -1), grain), periodOf(addDays(last, 1), grain)];
}

export function lengthOf([first, last]: Span): number {
  return (Date.parse(last) - Date.parse(first)) / DAY_MS + 1;
}

/** As many months just before whole months, and otherwise as many days just before. */
export function spanBefore([first, last]: Span): Span {
  const end = addDays(first, -1);
  if (!first.endsWith('-01') || daysOf(periodOf(last, 'month'))[1] !== last)
    return [addDays(first, -lengthOf([first, last])), end];
  const [from, to] = [new Date(first), new Date(last)];
  const months =
    (to.getUTCFullYear() - from.getUTCFullYear()) * 12 + to.getUTCMonth() - from.getUTCMonth() + 1;
  return [dayAt(from.setUTCMonth(from.getUTCMonth() - months)), end];
}

/**
 * The period that each of these dates stands for. A monthly table dates its rows on the first or
 * last of the month, and the days in between are then no days without sales.
 */
export function cadenceOf(dates: readonly (string | null)[]): Grain {
  const days = [...new Set(dates)].filter(isPeriod);
  const marks = (grain: Grain): boolean =>
    [0, 1].some((end) => days.every((day) => daysOf(periodOf(day, grain))[end] === day));
  const monthly = days.length > 1 ? (['year', 'quarter', 'month'] as const).find(marks) : undefined;
  // Two or three days share a weekday by chance.
  return monthly ?? (days.length > 3 && new Set(days.map(weekdayOf)).size === 1 ? 'week' : 'day');
}

export function addDays(day: string, days: number): string {
  return dayAt(Date.parse(day) + days * DAY_MS);
}

/** Monday is 0. */
function weekdayOf(day: string): number {
  return (new Date(day).getUTCDay() + 6) % 7;
}

function dayAt(time: number): string {
  return new Date(Math.min(Math.max(time, FIRST_TIME), LAST_TIME)).toISOString().slice(0, 10);
}

const INFINITE_DAYS = 2 ** 31 - 1;
/**
 * After 400 years the calendar repeats, which brings any of DuckDB's dates within JavaScript's
 * range.
 */
const CYCLE = { years: 400, days: 146_097 };

/** A date from its count of days since 1970, as DuckDB spells it. */
export function dayNumbered(days: number): string {
  if (Math.abs(days) === INFINITE_DAYS) return days < 0 ? '-infinity' : 'infinity';
  const cycles = Math.floor(days / CYCLE.days);
  const near = dayAt((days - cycles * CYCLE.days) * DAY_MS);
  const year = Number(near.slice(0, 4)) + cycles * CYCLE.years;
  const digits = String(year > 0 ? year : 1 - year).padStart(4, '0');
  return `${digits}${near.slice(4)}${year > 0 ? '' : ' (BC)'}`;
}

/** The first and last of some days. */
export function spanOf(days: readonly (string | null)[]): Span | undefined {
  const sorted = days.filter(isPeriod).sort();
  const [first, last] = [sorted[0], sorted.at(-1)];
  return first && last ? [first, last] : undefined;
}
