import { daysOf, grainOf, type Span } from '../../../periods.ts';
import type { ColumnKind } from '../../../pipeline/dashboards/column-kind.ts';
import type { NumberFormat } from '../../../pipeline/dashboards/options.ts';
import type { WidgetView } from '../../dashboards/dashboard-view.ts';
import type { Figure, Group } from './aggregate.ts';

const NO_FIGURE = '—';

/** How one widget writes its numbers and labels, in its dashboard's locale. */
export class WidgetText {
  private readonly figures: ((figure: Figure) => string)[];
  readonly value: ReturnType<typeof valueWriter>;

  constructor(
    private readonly widget: WidgetView,
    readonly locale: string,
  ) {
    this.value = valueWriter(locale);
    this.figures = widget.measures.map(({ formula, format, whole }) => {
      const write =
        formula.op === 'date'
          ? (day: string | number) => this.value(String(day), 'date')
          : numberWriter(locale, format, whole);
      return (figure) => (figure === null ? NO_FIGURE : write(figure));
    });
  }

  figure({ figures }: Group, measure: number): string {
    return this.figures[measure]?.(figures[measure] ?? null) ?? NO_FIGURE;
  }

  count(number: number): string {
    return number.toLocaleString(this.locale);
  }

  keyPart({ key }: Group, at: number): string {
    const part = key[at] ?? null;
    const { bins, by } = this.widget;
    if (!bins || part === null) return this.value(part, by[at]?.kind ?? 'text');
    const write = tickWriter(this.locale, bins.format, 'standard');
    const [low, high] = [bins.edges[Number(part)], bins.edges[Number(part) + 1]];
    if (low === undefined) return `Under ${write(high ?? 0)}`;
    if (high === undefined) return bins.whole ? `${write(low)} or more` : `Over ${write(low)}`;
    if (bins.whole) return high - low === 1 ? write(low) : `${write(low)} to ${write(high - 1)}`;
    return `${write(low)} to ${high === bins.edges.at(-1) ? '' : 'under '}${write(high)}`;
  }

  key(group: Group): string {
    return group.key.map((_, at) => this.keyPart(group, at)).join(' · ');
  }
}

/** Writes the value of a column, or a period. */
export function valueWriter(locale: string): (value: string | null, kind: ColumnKind) => string {
  const day = dateFormat(locale, { dateStyle: 'medium' });
  const month = dateFormat(locale, { year: 'numeric', month: 'short' });
  const formats = {
    day,
    week: day,
    month,
    quarter: month,
    year: dateFormat(locale, { year: 'numeric' }),
  };
  // Every digit is kept, and thousands are not marked, since most whole numbers are ids or years.
  const number = new Intl.NumberFormat(locale, {
    useGrouping: false,
    maximumFractionDigits: 20,
    maximumSignificantDigits: 21,
    roundingPriority: 'morePrecision',
    signDisplay: 'negative',
  });
  return (value, kind) => {
    if (value === null) return kind === 'date' ? '(no date)' : '(no value)';
    if ((kind === 'exact' || kind === 'float') && /^-?\d/.test(value))
      return number.format(value as Intl.StringNumericLiteral);
    const grain = kind === 'date' && grainOf(value);
    if (!grain) return value || '(empty text)';
    // Intl has no names for weeks and quarters, so they are written as the days or months in them.
    const [first, last] = daysOf(value);
    return grain === 'week' || grain === 'quarter'
      ? formats[grain].formatRange(new Date(first), new Date(last))
      : formats[grain].format(new Date(first));
  };
}

export function spanText(locale: string, [first, last]: Span): string {
  return dateFormat(locale, { dateStyle: 'medium' }).formatRange(new Date(first), new Date(last));
}

/** Periods are Gregorian, so they must be named so, also where the locale has another calendar. */
export function dateFormat(locale: string, style: Intl.DateTimeFormatOptions): Intl.DateTimeFormat {
  return new Intl.DateTimeFormat(locale, { timeZone: 'UTC', calendar: 'gregory', ...style });
}

function numberWriter(
  locale: string,
  format: NumberFormat,
  whole: boolean,
): (figure: string | number) => string {
  const decimals =
    format.decimals ?? (format.currency ? undefined : format.percent ? 1 : whole ? 0 : 2);
  const usual = writer(locale, format, {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
  });
  if (whole || format.currency || format.percent || format.decimals !== undefined) return usual;
  const tiny = writer(locale, format, { maximumSignificantDigits: 2 });
  return (figure) =>
    (Number(figure) !== 0 && Math.abs(Number(figure)) < 0.01 ? tiny : usual)(figure);
}

/** For the round numbers of an axis or a bin, with every digit that they have. */
export function tickWriter(
  locale: string,
  format: NumberFormat,
  notation: 'compact' | 'standard' = 'compact',
): (tick: number) => string {
  return writer(locale, format, { notation, maximumSignificantDigits: 15 });
}

function writer(
  locale: string,
  { currency, percent, unit }: NumberFormat,
  digits: Intl.NumberFormatOptions,
): (figure: string | number) => string {
  const style = currency ? 'currency' : percent ? 'percent' : 'decimal';
  const format = new Intl.NumberFormat(locale, {
    style,
    currency,
    signDisplay: 'negative',
    ...digits,
  });
  // Intl takes decimal text exactly, so an amount is rounded once, and never by way of a double.
  return (figure) =>
    format.format(figure as Intl.StringNumericLiteral) + (unit ? `\u00a0${unit}` : '');
}
