import { addDays, daysOf, periodOf } from '../../../periods.ts';
import type { Windows } from '../../../pipeline/declare/http.ts';

/** All days are ISO dates, and both ends are included. */
export interface Window {
  /** The first day of its calendar period, which names its file. */
  period: string;
  start: string;
  /** The day on which it will be complete. */
  lastDay: string;
}

export function earlier(a: string, b: string): string {
  return a < b ? a : b;
}

/** The windows from `from` to `to` that have begun by `today`. A week starts on Monday. */
export function windowsBetween(
  every: Windows['every'],
  from: string,
  to: string | undefined,
  today: string,
): Window[] {
  const windows: Window[] = [];
  const end = earlier(to ?? today, today);
  for (let start = from; start <= end; ) {
    const [period, last] = daysOf(periodOf(start, every));
    windows.push({ period, start, lastDay: earlier(last, to ?? last) });
    if (last >= end) break;
    start = addDays(last, 1);
  }
  return windows;
}
