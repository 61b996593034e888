import { UsageError } from '../src/errors.ts';

/** Node accepts others too, such as PST, and BST, which it reads as Bangladesh. */
const IANA_ABBREVIATIONS = /^(UTC|UCT|GMT|EST|MST|HST|CET|EET|MET|WET|PRC|ROC|ROK)$/i;

/** A time zone's IANA name. EventBridge Scheduler accepts no other form, though Node does. */
export function schedulerTimeZone(timeZone: string): string {
  if (/^([+-].*|[a-z]{3})$/i.test(timeZone) && !IANA_ABBREVIATIONS.test(timeZone)) {
    throw new UsageError(
      `The schedule's time zone "${timeZone}" cannot be deployed. ` +
        `Use an IANA name, such as 'Europe/London'.`,
    );
  }
  return new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone;
}
