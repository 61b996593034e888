import * as z from 'zod';

export const TimeZone = z
  .string()
  .refine(isTimeZone, "must be a time zone's IANA name, such as 'Europe/Berlin'");

function isTimeZone(timeZone: string): boolean {
  if (timeZone === 'UTC') return true;
  try {
    return Boolean(new Intl.DateTimeFormat('en', { timeZone }));
  } catch {
    return false;
  }
}
