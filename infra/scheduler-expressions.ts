import { CronPattern } from 'croner';
import { UsageError } from '../src/errors.ts';

const WEEKDAYS = ['SUN', 'MON', 'TUE', 'WED', 'THU', 'FRI', 'SAT'];

/**
 * A five-field cron in EventBridge Scheduler's dialect, which has a year, counts Sunday as 1, and
 * takes either days of the month or days of the week. A cron with both fires on either, so it
 * becomes two expressions.
 */
export function schedulerExpressions(cron: string): string[] {
  if (/[#+]|[\dL]W|L/i.test(cron.replace(/JUL|WED/gi, ''))) {
    throw new UsageError(
      `The schedule "${cron}" cannot be deployed. Use only numbers, names, "*", ",", "-" and "/".`,
    );
  }
  const pattern = new CronPattern(cron);
  const time = `${field(pattern.minute, String)} ${field(pattern.hour, String)}`;
  const [days, months] = [pattern.day, pattern.month].map((flags) =>
    field(flags, (index) => String(index + 1)),
  );
  const weekdays = field(pattern.dayOfWeek, (index) => WEEKDAYS[index] ?? '');
  const [byDate, byWeekday] = [
    `cron(${time} ${days} ${months} ? *)`,
    `cron(${time} ? ${months} ${weekdays} *)`,
  ];
  if (pattern.starDOW) return [byDate];
  return pattern.starDOM ? [byWeekday] : [byDate, byWeekday];
}

/** The positions that are set, as a list of values and ranges. */
function field(flags: readonly number[], nameOf: (index: number) => string): string {
  if (flags.every(Boolean)) return '*';
  const runs = [
    ...flags
      .map((flag) => (flag ? 'x' : ' '))
      .join('')
      .matchAll(/x+/g),
  ];
  return runs
    .map(
      ({ index, 0: { length } }) =>
        nameOf(index) + (length > 1 ? `-${nameOf(index + length - 1)}` : ''),
    )
    .join(',');
}
