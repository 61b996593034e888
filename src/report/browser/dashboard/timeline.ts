import {
  cadenceOf,
  daysOf,
  GRAINS,
  type Grain,
  lengthOf,
  neighboursOf,
  periodOf,
  type Span,
  spanOf,
} from '../../../periods.ts';
import type { DimensionView, FilterView, WidgetView } from '../../dashboards/dashboard-view.ts';
import { type DataSet, keyColumn } from './data-set.ts';
import type { FilterState } from './filter-state.ts';
import type { WidgetText } from './widget-text.ts';

const LONGEST_DAILY_CHART = 400;

/**
 * The stretch of time that a widget's date covers. It depends on the filter of that date and on no
 * other, so a country that sold nothing in the last month shows a zero there, not a shorter axis.
 */
export class Timeline {
  /** The periods that it can be shown in. */
  readonly grains: Grain[];
  private readonly days: (string | null)[];
  private readonly cadence: Grain;
  private readonly filter?: FilterView;

  constructor(
    private readonly widget: WidgetView,
    { field }: DimensionView,
    dataSet: DataSet,
    filters: readonly FilterView[],
    private readonly state: FilterState,
  ) {
    this.grains = GRAINS.slice(GRAINS.indexOf(widget.grain?.finest ?? 'day'));
    this.days = keyColumn(dataSet, field).values;
    const cadence = cadenceOf(this.days);
    this.cadence = this.grains.includes(cadence) ? cadence : (widget.grain?.finest ?? 'day');
    this.filter = filters[widget.filtered.findIndex((filtered) => filtered.field === field)];
  }

  /** The days that the data covers, within the reader's dates. */
  span(): Span | undefined {
    const { filter, state, days } = this;
    const accepts = filter && state.test(filter);
    const all = spanOf(days);
    if (!accepts || !all) return all;
    if (filter.kind === 'choice' || this.cadence !== 'day') return spanOf(days.filter(accepts));
    const span = state.within(filter, all);
    return span[0] <= span[1] ? span : undefined;
  }

  defaultGrain(isChart: boolean): Grain {
    const span = this.span();
    const isLong = span && lengthOf(span) > LONGEST_DAILY_CHART + 1;
    const ofData = isChart && isLong && this.cadence === 'day' ? 'month' : this.cadence;
    return this.widget.grain?.first ?? (isChart ? ofData : 'day');
  }

  /** A month that the data or the reader's dates cut short would pass for a bad month. */
  partialPeriods(grain: Grain, { value }: WidgetText): string[] {
    const { cadence } = this;
    if (GRAINS.indexOf(grain) <= GRAINS.indexOf(cadence)) return [];
    return (this.span() ?? []).flatMap((day, end) => {
      const [period, step] = [periodOf(day, grain), periodOf(day, cadence)];
      const [beyond] = daysOf(neighboursOf(step, cadence)[end] ?? step);
      if (periodOf(beyond, grain) !== period) return [];
      const side = end ? 'up to' : 'from';
      return `${value(period, 'date')} is counted ${side} ${value(step, 'date')}.`;
    });
  }
}
