import type { Windows } from '../../../pipeline/declare/http.ts';

/** All days are ISO dates, and both ends are included. */
export interface Window {
  /** The first day of its calendar period, which names its file. */
  period: string;
  start: string;
  /** The day on which it will be complete. */
  lastDay: string;
}

const DAY = 86_400_000;

export function addDays(day: string, days: number): string {
  return new Date(Date.parse(day) + days * DAY).toISOString().slice(0, 10);
}

export function earlier(a: string, b: string): string {
  return a < b ? a : b;
}

/** The windows from `from` to `to` that have begun by `today`. */
export function windowsBetween(
  every: Windows['every'],
  from: string,
  to: string | undefined,
  today: string,
): Window[] {
  const windows: Window[] = [];
  for (let start = from; start <= earlier(to ?? today, today); ) {
    const [period, next] = periodOf(start, every);
    windows.push({ period, start, lastDay: earlier(addDays(next, -1), to ?? next) });
    start = next;
  }
  return windows;
}

/**
 * The first day of the period that holds this day, and of the next period. A week starts on Monday.
 */
function periodOf(day: string, every: Windows['every']): [string, string] {
  if (every === 'day') return [day, addDays(day, 1)];
  if (every === 'week') {
    const monday = addDays(day, -((new Date(day).getUTCDay() + 6) % 7));
    return [monday, addDays(monday, 7)];
  }
  const first = (date: string): string =>
    every === 'month' ? `${date.slice(0, 7)}-01` : `${date.slice(0, 4)}-01-01`;
  return [first(day), first(addDays(first(day), every === 'month' ? 31 : 366))];
}
