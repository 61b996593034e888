import { daysOf, isPeriod } from '../../../periods.ts';
import type { FilterView, WidgetView } from '../../dashboards/dashboard-view.ts';
import type { Group } from './aggregate.ts';
import type { FilterState } from './filter-state.ts';

interface Target {
  filter: FilterView;
  value: string | null;
}

/**
 * A click on a figure narrows each filter on one of its columns to the figure's value. Where that
 * would change nothing, the click is the second one, and puts back what the first one replaced.
 */
export class ClickFilter {
  /** The state before each click, by what the click set its filters to. */
  private readonly before = new Map<string, FilterState>();

  constructor(
    private readonly filters: readonly FilterView[],
    private readonly state: FilterState,
    private readonly valuesOf: (filter: FilterView) => (string | null)[],
  ) {}

  /** What a click on the group would do, if anything. */
  effect(widget: WidgetView, group: Group): 'filter' | 'undo' | undefined {
    const targets = this.targets(widget, group);
    if (!targets.length) return undefined;
    return settingOf(this.narrowed(targets), targets) === settingOf(this.state, targets)
      ? 'undo'
      : 'filter';
  }

  click(widget: WidgetView, group: Group): void {
    const targets = this.targets(widget, group);
    const narrowed = this.narrowed(targets);
    const setting = settingOf(narrowed, targets);
    const undoes = setting === settingOf(this.state, targets);
    const next = undoes ? this.before.get(setting) : narrowed;
    if (undoes) this.before.delete(setting);
    else this.before.set(setting, this.state.copy());
    for (const { filter } of targets) {
      this.state.setRange(filter, next?.range(filter) ?? { from: '', to: '' });
      this.state.choose(filter, next?.chosen(filter) ?? []);
    }
  }

  /** A group with no rows has none, since it would vanish and leave nothing to click again. */
  private targets({ by, filtered }: WidgetView, { key, isEmpty }: Group): Target[] {
    return this.filters.flatMap((filter, index) => {
      const value = key[by.findIndex(({ field }) => field === filtered[index]?.field)];
      if (isEmpty || value === undefined || (filter.kind === 'dateRange' && !isPeriod(value)))
        return [];
      return { filter, value };
    });
  }

  /** A period is cut to the dates already chosen, so that the cards then equal the figure. */
  private narrowed(targets: readonly Target[]): FilterState {
    const state = this.state.copy();
    for (const { filter, value } of targets) {
      if (filter.columnKind !== 'date' || !isPeriod(value)) {
        state.choose(filter, [value]);
        continue;
      }
      const [first, last] = daysOf(value);
      if (filter.kind === 'dateRange') {
        const [from, to] = state.within(filter, [first, last]);
        state.setRange(filter, { from, to });
      } else {
        const chosen = state.chosen(filter);
        const days = chosen.size ? [...chosen] : this.valuesOf(filter);
        state.choose(
          filter,
          days.filter((day) => isPeriod(day) && day >= first && day <= last),
        );
      }
    }
    return state;
  }
}

function settingOf(state: FilterState, targets: readonly Target[]): string {
  return JSON.stringify(
    targets.map(({ filter }) => [
      filter.column,
      state.range(filter),
      [...state.chosen(filter)].sort(),
    ]),
  );
}
