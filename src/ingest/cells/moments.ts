import { halfWidth, type Readings } from './cell.ts';

/** A date and a time of day as they were written. */
export interface Moment {
  /** ISO. */
  date: string;
  /** HH:MM:SS, with any fraction that is not zero. */
  time: string;
  /** Minutes east of UTC, if stated. */
  offset?: number;
}

export const MIDNIGHT = '00:00:00';
const DAY_MS = 86_400_000;

export const MONTHS = new Map(
  [
    'january jan enero ene',
    'february feb febrero',
    'march mar marzo',
    'april apr abril abr',
    'may mayo',
    'june jun junio',
    'july jul julio',
    'august aug agosto ago',
    'september sep sept septiembre setiembre set',
    'october oct octubre',
    'november nov noviembre',
    'december dec diciembre dic',
  ].flatMap((names, index) => names.split(' ').map((name) => [name, index + 1] as const)),
);
const WEEKDAY =
  /^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|lunes|martes|mi[eé]rcoles|jueves|viernes|s[aá]bado|domingo)\.?,?\s+/;
const TIME =
  /(?:(?<=\d)t|,?\s+(?:at\s+|a las\s+)?)(\d\d?)(?::(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?|(?=\s*[ap]))\s*(?:([ap])\.?\s?m\.?)?\s*(z|utc|gmt)?(?:([+-])(\d\d?)(?::?(\d\d))?)?$/;
const COMPACT = /^((?:19|20|21)\d\d)(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)(z|[+-]\d{4})?)?$/;
const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?|[a-z]+)\2(\d\d?)$/;
const YEAR_LAST = /^(\d\d?)([-/.]|\. )(\d\d?)\2(\d{4}|\d\d)$/;
const DAY_THEN_NAME =
  /^(\d\d?)(?:st|nd|rd|th|º)?(?: de | of |[-/. ]*)([a-z]+)\.?(?: del? |[-/, ]*)(\d{4}|\d\d)$/;
const NAME_THEN_DAY = /^([a-z]+)[-/. ]*(\d\d?)(?:st|nd|rd|th)?(?: de |[-/, ]+)(\d{4}|\d\d)$/;
const NEITHER: Readings<Moment> = [undefined, undefined];

/** A date or timestamp, read day first and month first. */
export function parseMoment(written: string): Readings<Moment> {
  if (written.length > 80) return NEITHER;
  const text = halfWidth(written)
    .toLowerCase()
    .replace(/\s+/g, ' ')
    .replace(WEEKDAY, '')
    .replace(
      COMPACT,
      (_, y, m, d, h, min, s, zone = '') => `${y}-${m}-${d}${h ? `t${h}:${min}:${s}${zone}` : ''}`,
    );
  const timeParts = TIME.exec(text);
  const clock = timeParts ? clockOf(timeParts) : { time: MIDNIGHT };
  if (!clock) return NEITHER;
  const [dayFirst, monthFirst] = datesOf(text.slice(0, timeParts?.index));
  const first = dayFirst === undefined ? undefined : { date: dayFirst, ...clock };
  if (dayFirst === monthFirst) return [first, first];
  return [first, monthFirst === undefined ? undefined : { date: monthFirst, ...clock }];
}

function datesOf(text: string): Readings<string> {
  const numeric = YEAR_LAST.exec(text);
  if (numeric)
    return [
      isoDate(numeric[4], numeric[3], numeric[1]),
      isoDate(numeric[4], numeric[1], numeric[3]),
    ];
  const [iso, dayFirst, nameFirst] = [YEAR_FIRST, DAY_THEN_NAME, NAME_THEN_DAY].map((form) =>
    form.exec(text),
  );
  let date: string | undefined;
  if (iso) date = isoDate(iso[1], iso[3], iso[4]);
  else if (dayFirst) date = isoDate(dayFirst[3], dayFirst[2], dayFirst[1]);
  else if (nameFirst) date = isoDate(nameFirst[3], nameFirst[1], nameFirst[2]);
  return [date, date];
}

function isoDate(yearText = '', monthText = '', dayText = ''): string | undefined {
  const century = Number(yearText) < 69 ? 2000 : 1900;
  const year = Number(yearText) + (yearText.length === 2 ? century : 0);
  const [month, day] = [MONTHS.get(monthText) ?? Number(monthText), Number(dayText)];
  const leap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  const days = [31, leap ? 29 : 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month - 1] ?? 0;
  return year >= 1 && day >= 1 && day <= days
    ? `${pad(year, 4)}-${pad(month)}-${pad(day)}`
    : undefined;
}

function clockOf(parts: RegExpExecArray): Omit<Moment, 'date'> | undefined {
  const [
    ,
    hours,
    minutes = '00',
    seconds = '00',
    fraction = '',
    half,
    utc,
    sign,
    zoneHours,
    zoneMinutes = 0,
  ] = parts;
  let hour = Number(hours);
  if (hour > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 59) return undefined;
  if (half) hour = (hour % 12) + (half === 'p' ? 12 : 0);
  const time = `${pad(hour)}:${minutes}:${seconds}${`.${fraction}`.replace(/\.?0*$/, '')}`;
  if (!sign) return utc ? { time, offset: 0 } : { time };
  if (Number(zoneHours) > 14 || Number(zoneMinutes) > 59) return undefined;
  return { time, offset: (Number(zoneHours) * 60 + Number(zoneMinutes)) * (sign === '-' ? -1 : 1) };
}

function pad(value: number, length = 2): string {
  return String(value).padStart(length, '0');
}

/** Excel's count of days, to the millisecond. Its 1900 system counts a 29 February 1900 that never was. */
export function momentOfSerial(serial: number, from1904 = false): Moment | undefined {
  if (!(serial >= 0 && serial < 2_957_004) || (!from1904 && Math.floor(serial) === 60))
    return undefined;
  const epoch = from1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, serial < 60 ? 31 : 30);
  const iso = new Date(epoch + Math.round(serial * DAY_MS)).toISOString();
  return {
    date: iso.slice(0, 10),
    time: iso.slice(11, 19) + iso.slice(19, 23).replace(/\.?0*$/, ''),
  };
}

/** A bare number in a date column. Only five digits (1927 to 2173) pass for a count of days: 2024 or 12 is not one. */
export function momentOfNumber(text: string, from1904 = false): Moment | undefined {
  const [, days, fraction = ''] = /^([1-9]\d{4})(?:[.,](\d+))?$/.exec(text) ?? [];
  if (!days) return undefined;
  const serial = Number(`${days}.${fraction}`);
  // A text export cuts the fraction short, so 08:00 comes as .33333: take the second, where that lies within the cut.
  const toSecond = Math.round(serial * 86_400) / 86_400;
  return momentOfSerial(
    Math.abs(toSecond - serial) <= 10 ** -fraction.length ? toSecond : serial,
    from1904,
  );
}

/** As DuckDB reads it, which is to the microsecond. One with an offset is moved to UTC, and ends in Z. */
export function timestampText({ date, time, offset }: Moment): string {
  if (offset === undefined) return `${date} ${time.slice(0, 15)}`;
  const utc = new Date(Date.parse(`${date}T${time.slice(0, 8)}Z`) - offset * 60_000).toISOString();
  return `${utc.slice(0, -5).replace(/^\+0*/, '')}${time.slice(8, 15)}Z`;
}
