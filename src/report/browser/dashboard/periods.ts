// A period is an ISO date cut to its grain: 2011-03-31, 2011-03 or 2011.
import type { Grain } from '../../../pipeline/dashboards/widget-definitions.ts';

const LENGTH: Record<Grain, number> = { day: 10, month: 7, year: 4 };
export const DAY_MS = 86_400_000;

/** DuckDB also has dates such as `infinity`, which are left as they are. */
export function isPeriod(text: string | null | undefined): text is string {
  return /^\d{4}(-\d\d){0,2}$/.test(text ?? '');
}

export function periodOf(day: string, grain: Grain): string {
  return isPeriod(day) ? day.slice(0, LENGTH[grain]) : day;
}

/** The period's first moment, in UTC. */
export function startOf(period: string): number {
  return Date.parse(period);
}

export function dayAt(time: number): string {
  return new Date(time).toISOString().slice(0, LENGTH.day);
}

const INFINITE_DAYS = 2 ** 31 - 1;
/** After 400 years the calendar repeats, which brings any of DuckDB's dates within JavaScript's range. */
const CYCLE = { years: 400, days: 146_097 };

/** A date from its count of days since 1970, as DuckDB spells it. */
export function dayNumbered(days: number): string {
  if (Math.abs(days) === INFINITE_DAYS) return days < 0 ? '-infinity' : 'infinity';
  const cycles = Math.floor(days / CYCLE.days);
  const near = dayAt((days - cycles * CYCLE.days) * DAY_MS);
  const year = Number(near.slice(0, LENGTH.year)) + cycles * CYCLE.years;
  const digits = String(year > 0 ? year : 1 - year).padStart(LENGTH.year, '0');
  return `${digits}${near.slice(LENGTH.year)}${year > 0 ? '' : ' (BC)'}`;
}

/** The first and last of some days. */
export function spanOf(days: readonly (string | null)[]): [string, string] | undefined {
  const sorted = days.filter(isPeriod).sort();
  const [first, last] = [sorted[0], sorted.at(-1)];
  return first && last ? [first, last] : undefined;
}
