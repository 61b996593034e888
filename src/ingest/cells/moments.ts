import { halfWidth, type Readings } from './cell.ts';
import { foldName, isWeekday, monthNamed } from './month-names.ts';

/** A date and a time of day as they were written. */
export interface Moment {
  /** ISO. */
  date: string;
  /** HH:MM:SS, with any fraction that is not zero. */
  time: string;
  /** Minutes east of UTC, if stated. */
  offset?: number;
  /** Its year had two digits, so that its century is a guess. */
  hasShortYear?: boolean;
}

type Day = Pick<Moment, 'date' | 'hasShortYear'>;
type Clock = Pick<Moment, 'time' | 'offset'>;
/** The parts of a moment, as text. */
type Fields = Partial<Record<string, string>>;

export const MIDNIGHT = '00:00:00';
const DAY_MS = 86_400_000;

/** As in strptime, two-digit years from this one on are 19xx. */
export const FIRST_OF_1900S = 69;

const ENGLISH_WEEKDAY = /^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\.?,?\s+/;
const TIME = new RegExp(
  String.raw`(?:(?<=\d)t|,?\s+(?:(?:at|a las|a|as|um|om|alle|kl\.?)\s+)?)(?<hours>\d\d?)` +
    String.raw`(?::(?<minutes>\d\d)(?::(?<seconds>\d\d)(?:[.,](?<fraction>\d{1,9}))?)?` +
    String.raw`|(?=\s*[ap]))\s*(?<half>[ap]\.?\s?m\.?)?\s*` +
    String.raw`(?<offset>(?:z|utc|gmt)?(?:[+-]\d\d?(?::?\d\d)?)?)$`,
);
/** Its years are those of real dates, and those that systems write for "always" and "never". */
const COMPACT =
  /^((?:1[789]|2\d)\d\d|0001|3000|4712|9999)(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)(z|[+-]\d{4})?)?$/;
const YEAR_LAST = /^(\d\d?)([-/.]|\. )(\d\d?)\2(\d{4}|\d\d)$/;
const DAY = String.raw`(?<day>\d\d?)(?:st|nd|rd|th|er|º|°)?`;
const NAME = String.raw`(?<month>\p{L}+)\.?`;
const YEAR = String.raw`(?<year>\d{4}|\d\d)(?:\.| ?[гр]\.?| r\.)?`;
/** The layouts that have one reading only. */
const LAYOUTS = [
  String.raw`(?<year>\d{4})(?<mark>[-/.]|\. )(?<month>\d\d?)\k<mark>(?<day>\d\d?)\.?`,
  String.raw`(?<year>\d{4})[-/. ]+${NAME}[-/ ]*${DAY}\.?`,
  `${DAY}(?: de | of | d['’]|[-/. ]*)${NAME}(?: del? |[-/, ]*)${YEAR}`,
  `${NAME}[-/. ]*${DAY}(?: de |[-/, ]+)${YEAR}`,
].map((layout) => new RegExp(`^${layout}$`, 'u'));
const NEITHER: Readings<Moment> = [undefined, undefined];
const LONGEST = 80;

/** A date or timestamp, read day first and month first. */
export function parseMoment(written: string): Readings<Moment> {
  if (written.length > LONGEST) return NEITHER;
  const text = (/[^ -~]/.test(written) ? foldName(halfWidth(written)) : written.toLowerCase())
    .replace(/\s+/g, ' ')
    .replace(ENGLISH_WEEKDAY, '')
    .replace(
      COMPACT,
      (_, y, m, d, h, min, s, zone = '') => `${y}-${m}-${d}${h ? `t${h}:${min}:${s}${zone}` : ''}`,
    );
  const time = TIME.exec(text);
  const clock = clockOf(time?.groups ?? {});
  if (!clock) return NEITHER;
  const [dayFirst, monthFirst] = daysOf(text.slice(0, time?.index));
  const first = momentOf(dayFirst, clock);
  return [first, dayFirst?.date === monthFirst?.date ? first : momentOf(monthFirst, clock)];
}

function momentOf(day: Day | undefined, { time, offset }: Clock): Moment | undefined {
  return day && { date: day.date, time, offset, hasShortYear: day.hasShortYear };
}

/** `pattern` is that of a column's `format`. */
export function parseMomentAs(pattern: RegExp, written: string): Moment | undefined {
  const fields = written.length > LONGEST ? undefined : pattern.exec(written.normalize())?.groups;
  if (!fields) return undefined;
  const { year, month = '1', day = '1', dayOfYear } = fields;
  const [date, clock] = [dayOf({ year, month: foldName(month), day }), clockOf(fields)];
  if (!date || !clock) return undefined;
  if (dayOfYear === undefined) return momentOf(date, clock);
  const counted = new Date(Date.parse(date.date) + (Number(dayOfYear) - 1) * DAY_MS).toISOString();
  const isInYear = counted.startsWith(date.date.slice(0, 4));
  return isInYear ? momentOf({ ...date, date: counted.slice(0, 10) }, clock) : undefined;
}

/**
 * Where the year stands in three pairs of digits with dashes, which exports write both ways:
 * 25-01-14 may start with it, and 14-01-98 must end with it. Nothing for any other date.
 */
export function yearPlaceOf(text: string): 'either' | 'last' | undefined {
  const [, year, month = '', day = ''] = /(?<![\d-])(\d\d)-(\d\d)-(\d\d)(?!\d)/.exec(text) ?? [];
  if (!year) return undefined;
  if (Number(month) > 12 || Number(day) > 31 || !Number(day)) return 'last';
  // 25-02-30 is as likely a mistaken 30 February as a date in 2030, and so proves nothing.
  return dayOf({ year, month, day }) && 'either';
}

function daysOf(text: string): Readings<Day> {
  const [, first, , second, year] = YEAR_LAST.exec(text) ?? [];
  if (year)
    return [dayOf({ year, month: second, day: first }), dayOf({ year, month: first, day: second })];
  const fields = LAYOUTS.reduce<Fields | undefined>(
    (found, layout) => found ?? layout.exec(text)?.groups,
    undefined,
  );
  const day = fields && dayOf(fields);
  if (day) return [day, day];
  const [, word = '', rest] = /^([\p{L}-]+)\.?,? (?:den |le )?(.*\d\d.*)$/u.exec(text) ?? [];
  return rest && isWeekday(word) ? daysOf(rest) : NEITHER;
}

function dayOf(fields: Fields): Day | undefined {
  const hasShortYear = fields.year?.length === 2;
  let year = Number(fields.year);
  if (hasShortYear) year += year < FIRST_OF_1900S ? 2000 : 1900;
  const { month: name = '' } = fields;
  const [month, day] = [
    /^\d/.test(name) ? Number(name) : (monthNamed(name) ?? 0),
    Number(fields.day),
  ];
  const leap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  const days = [31, leap ? 29 : 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month - 1] ?? 0;
  return year >= 1 && day >= 1 && day <= days
    ? { date: `${pad(year, 4)}-${pad(month)}-${pad(day)}`, hasShortYear }
    : undefined;
}

function clockOf(fields: Fields): Clock | undefined {
  const { hours = 0, minutes = 0, seconds = 0, fraction = '', half, offset } = fields;
  let hour = Number(hours);
  if (hour > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 59) return undefined;
  if (half) hour = (hour % 12) + (/^p/i.test(half) ? 12 : 0);
  const decimals = `.${fraction}`.replace(/\.?0*$/, '');
  const time = `${pad(hour)}:${pad(minutes)}:${pad(seconds)}${decimals}`;
  if (!offset) return { time };
  const [, sign, zoneHours = 0, zoneMinutes = 0] = /([+-])(\d\d?):?(\d\d)?$/.exec(offset) ?? [];
  if (Number(zoneHours) > 14 || Number(zoneMinutes) > 59) return undefined;
  return { time, offset: (Number(zoneHours) * 60 + Number(zoneMinutes)) * (sign === '-' ? -1 : 1) };
}

function pad(value: number | string, length = 2): string {
  return String(value).padStart(length, '0');
}

/** Excel's count of days, to the millisecond. Its 1900 system counts a 29 February 1900. */
export function momentOfSerial(serial: number, from1904 = false): Moment | undefined {
  if (!(serial >= 0 && serial < 2_957_004) || (!from1904 && Math.floor(serial) === 60))
    return undefined;
  const epoch = from1904 ? Date.UTC(1904, 0, 1) : Date.UTC(1899, 11, serial < 60 ? 31 : 30);
  const at = new Date(epoch + Math.round(serial * DAY_MS));
  // toISOString is several times slower, and a large workbook has millions of dates.
  const ms = at.getUTCMilliseconds();
  const seconds = pad(at.getUTCSeconds()) + (ms ? `.${pad(ms, 3).replace(/0+$/, '')}` : '');
  return {
    date: `${at.getUTCFullYear()}-${pad(at.getUTCMonth() + 1)}-${pad(at.getUTCDate())}`,
    time: `${pad(at.getUTCHours())}:${pad(at.getUTCMinutes())}:${seconds}`,
  };
}

/** A bare number in a date column. Only five digits (1927 to 2173) pass for a count of days. */
export function momentOfNumber(text: string, from1904 = false): Moment | undefined {
  const [, days, fraction = ''] = /^([1-9]\d{4})(?:[.,](\d+))?$/.exec(text) ?? [];
  if (!days) return undefined;
  const serial = Number(`${days}.${fraction}`);
  // A text export cuts the fraction short, so that 08:00 comes as .33333. The nearest second is
  // taken if the missing digits can account for the difference.
  const toSecond = Math.round(serial * 86_400) / 86_400;
  return momentOfSerial(
    Math.abs(toSecond - serial) <= 10 ** -fraction.length ? toSecond : serial,
    from1904,
  );
}

/** To the microsecond, as DuckDB reads it. One with an offset is moved to UTC, and ends in Z. */
export function timestampText({ date, time, offset }: Moment): string {
  if (offset === undefined) return `${date} ${time.slice(0, 15)}`;
  const utc = new Date(Date.parse(`${date}T${time.slice(0, 8)}Z`) - offset * 60_000).toISOString();
  return `${utc.slice(0, -5).replace(/^\+0*/, '')}${time.slice(8, 15)}Z`;
}
