import { isPeriod, spanOf } from '../../../periods.ts';
import type { DashboardView, FilterView } from '../../dashboards/dashboard-view.ts';
import { element } from '../element.ts';
import { choiceControl } from './choice-control.ts';
import type { Control, FilterContext } from './filter-state.ts';
import { spanText } from './widget-text.ts';

/** `valuesOf` gives the values that the data has for a filter. */
export function filterBar(
  { filters, locale }: DashboardView,
  valuesOf: (filter: FilterView) => (string | null)[],
  { state, changed, signal }: Omit<FilterContext, 'locale'>,
): Control {
  const reset = element('button', { type: 'button', class: 'reset' }, 'Reset filters');
  const markReset = (): void =>
    reset.setAttribute('aria-disabled', String(!filters.some((filter) => state.test(filter))));
  const context: FilterContext = {
    state,
    locale,
    signal,
    changed: () => {
      markReset();
      changed();
    },
  };
  const controls = filters.map((filter) =>
    (filter.kind === 'dateRange' ? rangeControl : choiceControl)(filter, valuesOf(filter), context),
  );
  const sync = (): void => {
    for (const control of controls) control.sync();
    markReset();
  };
  reset.addEventListener('click', () => {
    for (const filter of filters) state.clear(filter);
    sync();
    changed();
  });
  sync();
  const boxes = controls.map(({ box }) => box);
  return {
    box: element('div', { class: 'filters', role: 'group', 'aria-label': 'Filters' }, boxes, reset),
    sync,
  };
}

/**
 * The boxes show what is applied. An open end shows the data's first or last day only where typing
 * that day would change nothing, which is not so once a row has no date.
 */
function rangeControl(
  filter: FilterView,
  days: readonly (string | null)[],
  { state, locale, changed }: FilterContext,
): Control {
  const [first = '', last = ''] = spanOf(days) ?? [];
  const input = (end: 'from' | 'to'): HTMLInputElement => {
    const box = element('input', {
      type: 'date',
      max: '9999-12-31',
      'aria-label': `${filter.label} ${end}`,
    });
    box.addEventListener('change', () => {
      // The other end stays open unless it was chosen, so that a saved link takes in the days of
      // later releases.
      state.setRange(filter, { ...state.range(filter), [end]: box.value });
      explain();
      changed();
    });
    return box;
  };
  const [from, to] = [input('from'), input('to')];
  const problem = element('span', { class: 'problem', role: 'status' });
  // A browser writes the boxes in its own locale, so the dates are also given in the dashboard's.
  const inWords = element('span', { class: 'applied' });
  const explain = (): void => {
    const range = state.range(filter);
    const [start, end] = [range.from || first, range.to || last];
    const isOpen = !range.from && !range.to;
    problem.textContent =
      range.to && range.from > range.to ? 'The range ends before it starts.' : '';
    const undated = days.includes(null) && `${isOpen ? 'with' : 'without'} undated rows`;
    inWords.textContent = [start && end && start <= end && spanText(locale, [start, end]), undated]
      .filter(Boolean)
      .join(', ');
  };
  return {
    box: element(
      'div',
      { class: 'filter range' },
      element('span', { class: 'label' }, filter.label, inWords),
      element('div', {}, from, 'to', to),
      problem,
    ),
    sync: () => {
      const range = state.range(filter);
      const isImplied = days.every(isPeriod) && (range.from || first) <= (range.to || last);
      from.value = range.from || (isImplied ? first : '');
      to.value = range.to || (isImplied ? last : '');
      explain();
    },
  };
}
