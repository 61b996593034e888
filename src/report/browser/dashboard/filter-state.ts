import { isDay, isPeriod, type Span } from '../../../periods.ts';
import type { FilterView } from '../../dashboards/dashboard-view.ts';

/** An open end is empty text. */
export interface DateRange {
  from: string;
  to: string;
}

/**
 * The reader's choices, which live in the query of the URL:
 * `day.from=2011-01-01&country=Spain&country.empty=`.
 */
export class FilterState {
  constructor(readonly query: URLSearchParams) {}

  /** One that can be changed without changing the page. */
  copy(): FilterState {
    return new FilterState(new URLSearchParams(this.query));
  }

  range({ column }: FilterView): DateRange {
    const end = (name: string): string => {
      const day = this.query.get(`${column}.${name}`) ?? '';
      return isDay(day) ? day : '';
    };
    return { from: end('from'), to: end('to') };
  }

  /** The part of a span that lies within the range. It ends before it starts if there is none. */
  within(filter: FilterView, [first, last]: Span): Span {
    const { from, to } = this.range(filter);
    return [from && from > first ? from : first, to && to < last ? to : last];
  }

  setRange({ column }: FilterView, range: DateRange): void {
    for (const [name, day] of Object.entries(range)) {
      if (day) this.query.set(`${column}.${name}`, day);
      else this.query.delete(`${column}.${name}`);
    }
  }

  /** None chosen means all. */
  chosen({ column }: FilterView): Set<string | null> {
    return new Set([
      ...this.query.getAll(column),
      ...(this.query.has(`${column}.empty`) ? [null] : []),
    ]);
  }

  choose({ column }: FilterView, values: Iterable<string | null>): void {
    this.query.delete(column);
    this.query.delete(`${column}.empty`);
    for (const value of values)
      this.query.append(value === null ? `${column}.empty` : column, value ?? '');
  }

  clear(filter: FilterView): void {
    this.setRange(filter, { from: '', to: '' });
    this.choose(filter, []);
  }

  /** Undefined where the filter lets everything through. */
  test(filter: FilterView): ((value: string | null) => boolean) | undefined {
    if (filter.kind === 'choice') {
      const chosen = this.chosen(filter);
      return chosen.size ? (value) => chosen.has(value) : undefined;
    }
    const { from, to } = this.range(filter);
    if (!from && !to) return undefined;
    return (day) => {
      if (isPeriod(day)) return day >= from && (!to || day <= to);
      // What is left is null, or lies before the year 1 or after 9999.
      return day !== null && !(/^-|BC/.test(day) ? from : to);
    };
  }
}

export interface FilterContext {
  state: FilterState;
  locale: string;
  changed(): void;
  signal: AbortSignal;
}

export interface Control {
  box: HTMLElement;
  /** Shows the state as it now is. */
  sync(): void;
}
