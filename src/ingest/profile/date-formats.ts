// Dates that are read only with a column's `format`. Each cell rules out the formats that it does
// not fit. Of those that are left, the likeliest puts the dates closest together: days that are
// taken for years spread over decades.
import { dateFormatPattern } from '../../pipeline/declare/date-format.ts';
import { parseMomentAs } from '../cells/moments.ts';

const timed = (days: string[], times: string[]): string[] =>
  days.flatMap((day) => times.map((time) => day + time));

const FORMATS = [
  // A year that is last needs no format, but those layouts must compete.
  ...timed(['%d-%m-%y', '%m-%d-%y', '%y-%m-%d'], ['', ' %H:%M', ' %H:%M:%S']),
  ...timed(['%d.%m.%Y', '%d/%m/%Y', '%m/%d/%Y', '%Y-%m-%d'], [' %Hh%M', ' %H.%M', ' %H.%M.%S']),
  '%Y-%m-%d-%H.%M.%S.%f',
  '%Y:%m:%d %H:%M:%S',
  '%Y%m%d %H:%M:%S',
  '%d%b%Y:%H:%M:%S',
  '%d/%b/%Y:%H:%M:%S %z',
  '%a %b %d %H:%M:%S %Y',
  '%a %b %d %H:%M:%S %z %Y',
];
/** Codes look like these too, so they are tried only under a header that speaks of a date. */
const BARE_FORMATS = ['%y%m%d', '%d%m%y', '%m%d%y', '%d%m%Y', '%m%d%Y', '%Y%m%d%H%M'];
const DATE_HEADER = /(^|[^a-z])(date|day|dt|datum|fecha|data)([^a-z]|$)|[^a-z](on|at)$|[a-z]date$/i;

interface Span {
  pattern: RegExp;
  first: number;
  last: number;
}

/** The formats that all the cells of a column have fitted so far. */
export class DateFormats {
  private readonly spans: Map<string, Span>;

  constructor(header: string) {
    const formats = DATE_HEADER.test(header.trim()) ? [...FORMATS, ...BARE_FORMATS] : FORMATS;
    this.spans = new Map(
      formats.map((format) => [
        format,
        { pattern: dateFormatPattern(format), first: Infinity, last: -Infinity },
      ]),
    );
  }

  add(text: string): void {
    for (const [format, span] of this.spans) {
      const date = parseMomentAs(span.pattern, text)?.date ?? '';
      if (!/^(19|20)/.test(date)) this.spans.delete(format);
      span.first = Math.min(span.first, Date.parse(date));
      span.last = Math.max(span.last, Date.parse(date));
    }
  }

  /** The formats that fit all of these columns, the likeliest first. */
  static commonTo(columns: readonly DateFormats[]): string[] {
    const spread = (format: string): number => {
      const spans = columns.flatMap((column) => column.spans.get(format) ?? []);
      return (
        Math.max(...spans.map(({ last }) => last)) - Math.min(...spans.map(({ first }) => first))
      );
    };
    return [...(columns[0]?.spans.keys() ?? [])]
      .filter((format) => columns.every(({ spans }) => spans.has(format)))
      .sort((a, b) => spread(a) - spread(b));
  }
}
