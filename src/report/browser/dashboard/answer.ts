import type { ColumnKind } from '../../../pipeline/dashboards/column-kind.ts';
import type { Grain } from '../../../pipeline/dashboards/widget-definitions.ts';
import type { Bins, FilterView, WidgetView } from '../../dashboards/dashboard-view.ts';
import { aggregate, type Figure, type Group } from './aggregate.ts';
import type { DataSet } from './data-set.ts';
import type { FilterState } from './filter-state.ts';

export interface Answer {
  /** In the widget's order, and cut to its `top`. */
  groups: Group[];
  /** How many groups there were before the cut. */
  total: number;
  grain?: Grain;
}

export interface Reading {
  filters: readonly FilterView[];
  state: FilterState;
  grain?: Grain;
}

/** What a widget shows under the reader's filters. */
export function answer(widget: WidgetView, dataSet: DataSet, { filters, state, grain }: Reading): Answer {
  const groups = aggregate(dataSet, {
    conditions: filters.flatMap((filter, index) => {
      const accepts = state.test(filter);
      return accepts ? [{ field: widget.filterFields[index] ?? '', accepts }] : [];
    }),
    by: widget.by.map(({ field, kind }) => ({ field, grain: kind === 'date' ? grain : undefined })),
    formulas: widget.measures.map(({ formula }) => formula),
  });
  if (widget.bins && groups.length) groups.push(...emptyBins(widget.bins, groups));
  return { groups: ordered(widget, groups).slice(0, widget.top), total: groups.length, grain };
}

function emptyBins({ edges }: Bins, groups: readonly Group[]): Group[] {
  const filled = new Set(groups.map(({ key }) => key[0]));
  return edges.slice(1).flatMap((_, bin) => (filled.has(String(bin)) ? [] : [{ key: [String(bin)], figures: ['0'] }]));
}

function ordered({ by, order }: WidgetView, groups: Group[]): Group[] {
  const byKey = (a: Group, b: Group): number =>
    by.reduce((result, { kind }, at) => result || compareKeys(a.key[at] ?? null, b.key[at] ?? null, kind), 0);
  if (order === 'label') return groups.sort(byKey);
  const sign = order === 'largest' ? -1 : 1;
  return groups
    .map((group) => ({ group, size: sizeOf(group.figures[0] ?? null) }))
    .sort((a, b) => nullsLast(a.size, b.size, (x, y) => sign * (x - y)) || byKey(a.group, b.group))
    .map(({ group }) => group);
}

/** A figure as a double, by which it is drawn and ordered. */
export function sizeOf(figure: Figure): number | null {
  if (figure === null || Number.isNaN(figure)) return null;
  const size = Number(figure);
  return Number.isNaN(size) ? Date.parse(String(figure)) : size;
}

const collator = new Intl.Collator('en', { numeric: true });

export function compareKeys(a: string | null, b: string | null, kind: ColumnKind): number {
  return nullsLast(
    a,
    b,
    (x, y) => (kind === 'exact' || kind === 'float' ? Number(x) - Number(y) : 0) || collator.compare(x, y),
  );
}

function nullsLast<T>(a: T | null, b: T | null, compare: (a: T, b: T) => number): number {
  return a === null || b === null ? Number(a === null) - Number(b === null) : compare(a, b);
}
