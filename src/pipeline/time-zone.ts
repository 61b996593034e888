import * as z from 'zod';

export const TimeZone = z.string().refine(isTimeZone, "must be a time zone's IANA name, such as 'Europe/Berlin'");

function isTimeZone(timeZone: string): boolean {
  // The list lacks aliases, but is ready in a tenth of the time that the first formatter takes.
  if (timeZone === 'UTC' || Intl.supportedValuesOf('timeZone').includes(timeZone)) return true;
  try {
    return Boolean(new Intl.DateTimeFormat('en', { timeZone }));
  } catch {
    return false;
  }
}
