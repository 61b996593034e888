import { type Child, element, replaceContent } from './element.ts';

export interface TableColumn<Row> {
  label: string;
  cell(row: Row): Child;
  /** With it, the heading sorts. Nulls go last either way. */
  sortBy?(row: Row): string | number | null | undefined;
  style?: 'number' | 'nowrap' | 'code' | 'prose';
}

export interface Sort {
  column: number;
  descending: boolean;
}

interface TableOptions<Row> {
  /** Its name for a screen reader. */
  label: string;
  /** How many rows are shown at first. */
  pageSize?: number;
  locale?: string;
  sort?: Sort;
  onSort?(sort: Sort): void;
  /** What a click on the row does, if anything. */
  actionOf?(row: Row): (() => void) | undefined;
  /** Where the columns do not fit, each row becomes a block, in place of scrolling sideways. */
  folds?: boolean;
}

const MORE_ROWS = 100;

export function dataTable<Row>(
  columns: readonly TableColumn<Row>[],
  allRows: readonly Row[],
  { label, pageSize = 50, locale, sort, onSort, actionOf, folds }: TableOptions<Row>,
): HTMLElement {
  let rows = sortedRows(columns, allRows, sort, locale);
  let shown = pageSize;
  const body = element('tbody');
  const count = element('span', { role: 'status' });
  const more = element(
    'button',
    { type: 'button', onclick: () => show(shown + MORE_ROWS) },
    'Show more',
  );

  function rowOf(row: Row): HTMLElement {
    const action = actionOf?.(row);
    const cells = columns.map(({ label, cell, style }, at) => {
      // The button is for the keyboard. Its click reaches the row like any other.
      const content = action && !at ? element('button', { type: 'button' }, cell(row)) : cell(row);
      return element('td', { class: style, 'data-label': label }, content);
    });
    // A drag that selects text ends in a click too.
    const onclick =
      action &&
      (() =>
        getSelection()?.containsNode(body, true) && String(getSelection()) ? undefined : action());
    return element('tr', { class: action && 'clickable', onclick }, cells);
  }

  function show(limit: number): void {
    shown = limit;
    replaceContent(body, rows.slice(0, shown).map(rowOf));
    count.textContent = `${Math.min(shown, rows.length).toLocaleString(locale)} of ${rows.length.toLocaleString(locale)} rows`;
    more.disabled = shown >= rows.length;
    for (const [column, heading] of headings.entries())
      heading.ariaSort =
        sort?.column === column ? (sort.descending ? 'descending' : 'ascending') : null;
    // By then the caller has put the table in the page, where it can be measured.
    if (folds) queueMicrotask(fit);
  }

  function fit(): void {
    table.classList.remove('folded');
    table.classList.toggle('folded', scroller.scrollWidth > scroller.clientWidth);
  }

  const headings = columns.map(({ label, sortBy, style }, column) => {
    const onclick = (): void => {
      sort = {
        column,
        descending: sort?.column === column ? !sort.descending : style === 'number',
      };
      rows = sortedRows(columns, allRows, sort, locale);
      show(shown);
      onSort?.(sort);
    };
    const content =
      sortBy && allRows.length > 1 ? element('button', { type: 'button', onclick }, label) : label;
    return element('th', { scope: 'col', class: style === 'number' && style }, content);
  });
  const table = element(
    'table',
    { class: columns.some(({ style }) => style === 'prose') && 'stacking' },
    element('thead', {}, element('tr', {}, headings)),
    body,
  );
  const scroller = element(
    'div',
    { class: 'scroller', role: 'region', 'aria-label': label, tabindex: 0 },
    table,
  );
  // Folding changes the height, which an observer must not do within its own call.
  if (folds) new ResizeObserver(() => requestAnimationFrame(fit)).observe(scroller);
  show(shown);
  return element(
    'div',
    { class: 'data-table' },
    scroller,
    rows.length > pageSize && element('p', { class: 'more' }, count, more),
  );
}

export function sortedRows<Row>(
  columns: readonly TableColumn<Row>[],
  rows: readonly Row[],
  sort: Sort | undefined,
  locale: string | undefined,
): readonly Row[] {
  const sortBy = sort && columns[sort.column]?.sortBy;
  if (!sortBy) return rows;
  const collator = new Intl.Collator(locale, { numeric: true });
  const sign = sort.descending ? -1 : 1;
  return rows
    .map((row) => ({ row, value: sortBy(row) ?? null }))
    .sort(({ value: a }, { value: b }) => {
      if (a === null || b === null) return Number(a === null) - Number(b === null);
      return (
        sign *
        (typeof a === 'number' && typeof b === 'number'
          ? a - b
          : collator.compare(String(a), String(b)))
      );
    })
    .map(({ row }) => row);
}
