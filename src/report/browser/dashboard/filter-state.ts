import type { FilterView } from '../../dashboards/dashboard-view.ts';
import { isPeriod } from './periods.ts';

/** An open end is empty text. */
export interface DateRange {
  from: string;
  to: string;
}

/** The reader's choices, which live in the query of the URL: `day.from=2011-01-01&country=Spain&country.empty=`. */
export class FilterState {
  constructor(readonly query: URLSearchParams) {}

  range({ column }: FilterView): DateRange {
    const end = (name: string): string => {
      const day = this.query.get(`${column}.${name}`) ?? '';
      return /^\d{4}-\d\d-\d\d$/.test(day) ? day : '';
    };
    return { from: end('from'), to: end('to') };
  }

  setRange({ column }: FilterView, range: DateRange): void {
    for (const [name, day] of Object.entries(range)) {
      if (day) this.query.set(`${column}.${name}`, day);
      else this.query.delete(`${column}.${name}`);
    }
  }

  /** None chosen means all. */
  chosen({ column }: FilterView): Set<string | null> {
    return new Set([...this.query.getAll(column), ...(this.query.has(`${column}.empty`) ? [null] : [])]);
  }

  choose({ column }: FilterView, values: Iterable<string | null>): void {
    this.query.delete(column);
    this.query.delete(`${column}.empty`);
    for (const value of values) this.query.append(value === null ? `${column}.empty` : column, value ?? '');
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
