import type { DashboardView, FilterView } from '../../dashboards/dashboard-view.ts';
import { element, replaceContent } from '../element.ts';
import { compareKeys } from './answer.ts';
import type { FilterState } from './filter-state.ts';
import { spanOf } from './periods.ts';
import { valueWriter } from './widget-text.ts';

interface FilterContext {
  state: FilterState;
  locale: string;
  changed(): void;
  signal: AbortSignal;
}

interface Control {
  box: HTMLElement;
  /** Shows the state as it now is. */
  sync(): void;
}

const MAX_OPTIONS = 200;

/** `valuesOf` gives the values that the data has for a filter, by its place in the list. */
export function filterBar(
  { filters, locale }: DashboardView,
  valuesOf: (filter: number) => (string | null)[],
  { state, changed, signal }: Omit<FilterContext, 'locale'>,
): HTMLElement {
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
  const controls = filters.map((filter, index) =>
    (filter.kind === 'dateRange' ? rangeControl : choiceControl)(filter, valuesOf(index), context),
  );
  reset.addEventListener('click', () => {
    for (const filter of filters) state.clear(filter);
    for (const control of controls) control.sync();
    context.changed();
  });
  for (const control of controls) control.sync();
  markReset();
  return element(
    'div',
    { class: 'filters', role: 'group', 'aria-label': 'Filters' },
    controls.map(({ box }) => box),
    reset,
  );
}

function rangeControl(
  filter: FilterView,
  days: readonly (string | null)[],
  { state, changed }: FilterContext,
): Control {
  const [first = '', last = ''] = spanOf(days) ?? [];
  const input = (end: 'from' | 'to'): HTMLInputElement => {
    const box = element('input', { type: 'date', max: '9999-12-31', 'aria-label': `${filter.label} ${end}` });
    box.addEventListener('change', () => {
      // The other end stays open unless it was chosen, so that a saved link takes in the days of later releases.
      state.setRange(filter, { ...state.range(filter), [end]: box.value });
      explain();
      changed();
    });
    return box;
  };
  const [from, to] = [input('from'), input('to')];
  const problem = element('span', { class: 'problem', role: 'status' });
  const explain = (): void => {
    const range = state.range(filter);
    problem.textContent = range.to && range.from > range.to ? 'The range ends before it starts.' : '';
  };
  return {
    box: element(
      'div',
      { class: 'filter range' },
      element('span', { class: 'label' }, filter.label),
      element('div', {}, from, 'to', to),
      problem,
    ),
    sync: () => {
      from.value = state.range(filter).from || first;
      to.value = state.range(filter).to || last;
      explain();
    },
  };
}

function choiceControl(
  filter: FilterView,
  found: readonly (string | null)[],
  { state, locale, changed, signal }: FilterContext,
): Control {
  const write = valueWriter(locale);
  const labelOf = (value: string | null): string => write(value, filter.columnKind);
  // A value in the link that the data no longer has is listed too, so that it can be unticked.
  const values = [...new Set([...found, ...state.chosen(filter)])].sort((a, b) => compareKeys(a, b, filter.columnKind));
  const summary = element('summary');
  const options = element('div', { class: 'options' });
  const search = element('input', {
    type: 'search',
    placeholder: 'Search',
    'aria-label': `Search ${filter.label}`,
    oninput: () => list(),
  });
  const all = element('input', { type: 'checkbox' });
  const menu = element(
    'details',
    {},
    summary,
    element('div', { class: 'menu' }, values.length > 8 && search, element('label', {}, all, 'All'), options),
  );

  function summarise(): void {
    const chosen = [...state.chosen(filter)].map(labelOf);
    summary.textContent = chosen.length > 2 ? `${chosen.length} of ${values.length}` : chosen.join(', ') || 'All';
    summary.setAttribute('aria-label', `${filter.label}: ${summary.textContent}`);
    all.checked = !chosen.length;
  }

  function choose(chosen: Iterable<string | null>): void {
    state.choose(filter, chosen);
    summarise();
    changed();
  }

  function list(): void {
    const wanted = search.value.trim().toLowerCase();
    const matching = wanted ? values.filter((value) => labelOf(value).toLowerCase().includes(wanted)) : values;
    const chosen = state.chosen(filter);
    const option = (value: string | null): HTMLElement => {
      const toggle = (): void => {
        const now = state.chosen(filter);
        if (!now.delete(value)) now.add(value);
        choose(now);
      };
      return element(
        'label',
        {},
        element('input', { type: 'checkbox', checked: chosen.has(value), onchange: toggle }),
        labelOf(value),
      );
    };
    const hidden = matching.length - MAX_OPTIONS;
    replaceContent(
      options,
      matching.slice(0, MAX_OPTIONS).map(option),
      hidden > 0 && element('p', { class: 'note' }, `Search to reach ${hidden.toLocaleString(locale)} more.`),
      !matching.length && element('p', { class: 'note' }, 'Nothing matches.'),
    );
  }

  all.addEventListener('change', () => {
    choose([]);
    list();
  });
  menu.addEventListener('keydown', ({ key }) => {
    if (key !== 'Escape') return;
    menu.open = false;
    summary.focus();
  });
  const closeFromOutside = ({ target }: Event): void => {
    if (target instanceof Node && !menu.contains(target)) menu.open = false;
  };
  document.addEventListener('pointerdown', closeFromOutside, { signal });
  document.addEventListener('keyup', closeFromOutside, { signal });
  return {
    box: element('div', { class: 'filter choice' }, element('span', { class: 'label' }, filter.label), menu),
    sync: () => {
      summarise();
      list();
    },
  };
}
