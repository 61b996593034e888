import type { FilterView } from '../../dashboards/dashboard-view.ts';
import { element, replaceContent } from '../element.ts';
import { keyOrder } from './answer.ts';
import type { Control, FilterContext } from './filter-state.ts';
import { valueWriter } from './widget-text.ts';

const MAX_OPTIONS = 200;

/** A menu of a column's values, to tick one or more. */
export function choiceControl(
  filter: FilterView,
  found: readonly (string | null)[],
  { state, locale, changed, signal }: FilterContext,
): Control {
  const write = valueWriter(locale);
  const labelOf = (value: string | null): string => write(value, filter.columnKind);
  // A value in the link that the data no longer has is listed too, so that it can be unticked.
  const compareKeys = keyOrder(locale);
  const values = [...new Set([...found, ...state.chosen(filter)])].sort((a, b) =>
    compareKeys(a, b, filter.columnKind),
  );
  let texts: string[] | undefined;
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
    element(
      'div',
      { class: 'menu' },
      values.length > 8 && search,
      element('label', {}, all, 'All'),
      options,
    ),
  );

  function summarise(): void {
    const chosen = [...state.chosen(filter)].map(labelOf);
    summary.textContent =
      chosen.length > 2
        ? `${chosen.length.toLocaleString(locale)} of ${values.length.toLocaleString(locale)}`
        : chosen.join(', ') || 'All';
    summary.setAttribute('aria-label', `${filter.label}: ${summary.textContent}`);
    all.checked = !chosen.length;
  }

  function choose(chosen: Iterable<string | null>): void {
    state.choose(filter, chosen);
    summarise();
    changed();
  }

  function list(): void {
    const wanted = searchText(search.value.trim());
    if (wanted) texts ??= values.map((value) => searchText(labelOf(value)));
    const matching = wanted ? values.filter((_, at) => texts?.[at]?.includes(wanted)) : values;
    const listed = new Set(matching.slice(0, MAX_OPTIONS));
    const chosen = state.chosen(filter);
    // What is ticked stays in sight, whatever the search.
    const ticked = [...chosen].filter((value) => !listed.has(value));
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
      [...ticked, ...listed].map(option),
      hidden > 0 &&
        element('p', { class: 'note' }, `Search to reach ${hidden.toLocaleString(locale)} more.`),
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
    box: element(
      'div',
      { class: 'filter choice' },
      element('span', { class: 'label' }, filter.label),
      menu,
    ),
    sync: () => {
      summarise();
      list();
    },
  };
}

/** Letters whose mark Unicode does not take apart from them. */
const PLAIN_LETTERS: Record<string, string> = { Ø: 'O', Ł: 'L', Đ: 'D', Æ: 'AE', Œ: 'OE' };

/** Without case or accents, so that "sao" finds "São". */
function searchText(text: string): string {
  return text
    .normalize('NFKD')
    .toUpperCase()
    .replace(/\p{M}/gu, '')
    .replace(/[ØŁĐÆŒ]/g, (letter) => PLAIN_LETTERS[letter] ?? letter);
}
