import { join, type Sql, sql } from '../../duckdb/sql.ts';
import type { Choice } from '../cells/evidence.ts';
import { FIRST_OF_1900S } from '../cells/moments.ts';
import { caseless } from './literal.ts';

/** A way of writing dates, as two strptime formats: day first, and month first. */
export type MomentForm = readonly [string, string];

// DuckDB's own cast reads these two, with any fraction of a second.
const ISO = 'ISO';
const ISO_ZONED = 'ISO with an offset';

const NAMES = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
const SIXTY = '[0-5]\\d';
const ISO_TIME = `[ T](?:[01]\\d|2[0-3]):${SIXTY}:${SIXTY}(?:[.]\\d{1,6})?`;
const OFFSET = `(?:Z|[+-](?:0\\d|1[0-4])(?::${SIXTY})?)`;
const LEAP = '0[48]|[2468][048]|[13579][26]';
const ANY_YEAR = { long: '[12]\\d{3}', short: '\\d\\d' };
/** The days that each month has. `~` stands for a leading zero. */
const CALENDAR = [
  { days: '~[1-9]|1\\d|2[0-8]', months: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12], ...ANY_YEAR },
  { days: '29|30', months: [1, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12], ...ANY_YEAR },
  { days: '31', months: [1, 3, 5, 7, 8, 10, 12], ...ANY_YEAR },
  { days: '29', months: [2], long: `(?:[12]\\d(?:${LEAP})|2000)`, short: `(?:${LEAP}|00)` },
];
const FIELDS: Record<string, string> = {
  '%H': '(?:[01]?\\d|2[0-3])',
  '%I': '(?:0?[1-9]|1[0-2])',
  '%M': SIXTY,
  '%S': SIXTY,
  '%p': '[AP]M',
  '.': '[.]',
};

const DATES = ['%Y', '%y'].flatMap((year) => [
  ...['/', '.', '-'].map(
    (mark): MomentForm => [['%d', '%m', year].join(mark), ['%m', '%d', year].join(mark)],
  ),
  ...['-', ' '].map((mark) => either(['%d', '%b', year].join(mark))),
]);
const FORMS: MomentForm[] = [
  either(ISO),
  either(ISO_ZONED),
  ...[...DATES, ...['%Y/%m/%d', '%Y-%m-%d', '%Y.%m.%d'].map(either)].flatMap(
    ([dayFirst, monthFirst]) =>
      ['', ' %H:%M', ' %H:%M:%S', ' %I:%M %p', ' %I:%M:%S %p'].map(
        (time): MomentForm => [dayFirst + time, monthFirst + time],
      ),
  ),
];
const tests = new Map<MomentForm, RegExp>();

function either(format: string): MomentForm {
  return [format, format];
}

export function formOf(text: string): MomentForm | undefined {
  return FORMS.find((form) => {
    const test =
      tests.get(form) ??
      new RegExp(
        `^(?:${[...new Set(form)].map((format) => momentPattern(format, 'timestamp')).join('|')})$`,
      );
    tests.set(form, test);
    return test.test(text);
  });
}

export function isKnownFormat(format: string): boolean {
  return FORMS.some((form) => form.includes(format));
}

export function formatOf(form: MomentForm, order: Choice | undefined): string | undefined {
  return form[0] === form[1] ? form[0] : order === undefined ? undefined : form[order];
}

/** Whether DuckDB's CSV reader can be asked for the type itself. */
export function isIso(formats: readonly string[]): boolean {
  return formats.every((format) => format === ISO);
}

/**
 * Matches only real dates, in a date column only midnight, and no two-digit year of this century
 * from `doubtfulYear` on. Without that, DuckDB's RE2 can run it too.
 */
export function momentPattern(
  format: string,
  type: 'date' | 'timestamp',
  doubtfulYear = Infinity,
): string {
  if (format === ISO || format === ISO_ZONED) {
    const date = withCalendar('%Y-%m-%d', '0');
    const time = type === 'date' ? '[ T]00:00:00(?:[.]0{1,6})?' : ISO_TIME;
    return format === ISO ? `${date}(?:${time})?` : date + time + OFFSET;
  }
  const midnight: Record<string, string> = {
    '%H': '00?',
    '%I': '12',
    '%M': '00',
    '%S': '00',
    '%p': 'AM',
  };
  const fields = { ...FIELDS, ...(type === 'date' && midnight) };
  const doubtful = Array.from({ length: 2000 + FIRST_OF_1900S - doubtfulYear }, (_, after) =>
    String(doubtfulYear + after).slice(2),
  );
  if (doubtful.length) fields['%y'] = `(?!${doubtful.join('|')})%y`;
  return withCalendar(
    format.replace(/%.|\./g, (field) => fields[field] ?? field),
    '0?',
  );
}

/** `zero` is what may stand before a single digit. */
function withCalendar(pattern: string, zero: string): string {
  return pattern.replace(/%[dmbYy].*%[dmbYy]/, (date) => {
    const choices = CALENDAR.map(({ days, months, long, short }) => {
      const early = months.filter((month) => month < 10);
      const fields: Record<string, string> = {
        '%d': `(?:${days.replace('~', zero)})`,
        '%m': `(?:${[`${zero}[${early.join('')}]`, ...months.slice(early.length)].join('|')})`,
        '%b': `(?:${months.map((month) => caseless(NAMES[month - 1] ?? '')).join('|')})`,
        '%Y': long,
        '%y': short,
      };
      return date.replace(/%./g, (field) => fields[field] ?? field);
    });
    return `(?:${choices.join('|')})`;
  });
}

/** The value of a cell in one of the formats. `fromLocalTime` moves a zoneless time to UTC. */
export function momentValue(
  text: Sql,
  type: 'date' | 'timestamp',
  formats: readonly string[],
  fromLocalTime: (moment: Sql) => Sql,
): Sql {
  const valueAs = (format: string): Sql => {
    // A date is the day that was written, whatever the offset.
    if (type === 'date')
      return format.startsWith(ISO)
        ? sql`${text}[:10]::DATE`
        : sql`strptime(${text}, ${format})::DATE`;
    if (format !== ISO_ZONED)
      return fromLocalTime(
        format === ISO ? sql`${text}::TIMESTAMP` : sql`strptime(${text}, ${format})`,
      );
    return sql`CASE WHEN suffix(${text}, 'Z') THEN ${text}::TIMESTAMP
      ELSE make_timestamp(epoch_us(${text}::TIMESTAMPTZ)) END`;
  };
  const [last = ISO, ...others] = formats;
  const branches = others.map(
    (format) =>
      sql`WHEN regexp_full_match(${text}, ${momentPattern(format, type)}) THEN ${valueAs(format)}`,
  );
  return others.length
    ? sql`CASE ${join(branches, sql` `)} ELSE ${valueAs(last)} END`
    : valueAs(last);
}
