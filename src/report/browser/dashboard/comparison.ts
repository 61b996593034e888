import { cadenceOf, daysOf, periodOf, type Span, spanBefore, spanOf } from '../../../periods.ts';
import type { FilterView, WidgetView } from '../../dashboards/dashboard-view.ts';
import { emptyFigure, type Group } from './aggregate.ts';
import { answer, type Reading } from './answer.ts';
import type { DataSet } from './data-set.ts';
import type { FilterState } from './filter-state.ts';

/** A widget's figures for the reader's dates, and for the period just before them. */
export interface Comparison {
  now: Group;
  before: Group;
  chosen: Span;
  previous: Span;
  /** The days that there is data for. Either period may reach past them. */
  covered: Span;
  /** The reader's filters, with the dates moved back. */
  state: FilterState;
}

/** Undefined until the reader chooses dates. An open end is the first or last day of the data. */
export function compare(
  widget: WidgetView,
  dataSet: DataSet,
  { filters, state }: Reading,
  valuesOf: (filter: FilterView) => (string | null)[],
): Comparison | undefined {
  const filter = filters.find((filter) => filter.kind === 'dateRange' && state.test(filter));
  const days = filter ? valuesOf(filter) : [];
  const [first, last] = spanOf(days) ?? [];
  if (!filter || !first || !last) return undefined;
  const cadence = cadenceOf(days);
  const covered: Span = [daysOf(periodOf(first, cadence))[0], daysOf(periodOf(last, cadence))[1]];
  const { from, to } = state.range(filter);
  const chosen: Span = [from || covered[0], to || covered[1]];
  if (chosen[0] > chosen[1]) return undefined;

  const previous = spanBefore(chosen);
  const earlier = state.copy();
  earlier.setRange(filter, { from: previous[0], to: previous[1] });
  const under = (state: FilterState): Group => {
    const [group] = answer(widget, dataSet, { filters, state }).groups;
    const figures = widget.measures.map(
      ({ formula }, at) => group?.figures[at] ?? emptyFigure(dataSet, formula),
    );
    return { key: [], figures };
  };
  return { now: under(state), before: under(earlier), chosen, previous, covered, state: earlier };
}
