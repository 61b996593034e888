import { type Grain, isPeriod, neighboursOf, periodOf, type Span } from '../../../periods.ts';
import type { ColumnKind } from '../../../pipeline/dashboards/column-kind.ts';
import type { FilterView, WidgetView } from '../../dashboards/dashboard-view.ts';
import { aggregate, emptyFigure, type Figure, type Group } from './aggregate.ts';
import type { DataSet } from './data-set.ts';
import type { FilterState } from './filter-state.ts';

/** The most groups that a chart draws. */
export const MAX_POINTS = 20_000;

export interface Answer {
  /** In the widget's order, and cut to its `top`. */
  groups: Group[];
  /** How many groups there were before the cut. */
  total: number;
  /** There were too many periods without rows to list them all. */
  skipsPeriods: boolean;
}

export interface Reading {
  filters: readonly FilterView[];
  state: FilterState;
  grain?: Grain;
  /** The days of a time axis, on which each period gets a group, with or without rows. */
  axis?: Span;
  locale?: string;
}

/** What a widget shows under the reader's filters. */
export function answer(
  widget: WidgetView,
  dataSet: DataSet,
  { filters, state, grain, axis, locale }: Reading,
): Answer {
  const groups = aggregate(dataSet, {
    conditions: filters.flatMap((filter, index) => {
      const accepts = state.test(filter);
      return accepts ? [{ field: widget.filtered[index]?.field ?? '', accepts }] : [];
    }),
    by: widget.by.map(({ field, kind }) => ({ field, grain: kind === 'date' ? grain : undefined })),
    formulas: widget.measures.map(({ formula }) => formula),
  });
  const present = new Set(groups.map(({ key: [key] }) => key));
  const periods = axis && grain ? periodsOn(axis, grain, [...present].filter(isPeriod)) : undefined;
  const places = periods?.listed ?? widget.bins?.edges.slice(1).map((_, bin) => String(bin)) ?? [];
  const figures = widget.measures.map(({ formula }) => emptyFigure(dataSet, formula));
  for (const place of groups.length ? places : []) {
    if (!present.has(place)) groups.push({ key: [place], figures, isEmpty: true });
  }
  return {
    groups: ordered(widget, groups, keyOrder(locale)).slice(0, widget.top),
    total: groups.length,
    skipsPeriods: periods?.skips ?? false,
  };
}

/**
 * The periods of an axis. A stand-in date such as 9999-12-31 would make millions, so past a limit
 * only those beside a period with rows are listed, which draws the same line.
 */
function periodsOn(
  span: Span,
  grain: Grain,
  present: readonly string[],
): { listed: string[]; skips: boolean } {
  const [first, last] = [periodOf(span[0], grain), periodOf(span[1], grain)];
  const listed = [first];
  for (let period = first; period < last && listed.length <= MAX_POINTS; listed.push(period))
    period = neighboursOf(period, grain)[1];
  if (listed.length <= MAX_POINTS) return { listed, skips: false };
  const beside = new Set([
    first,
    last,
    ...present.flatMap((period) => neighboursOf(period, grain)),
  ]);
  return { listed: [...beside].filter((period) => period >= first && period <= last), skips: true };
}

function ordered({ by, order }: WidgetView, groups: Group[], compareKeys: KeyOrder): Group[] {
  const byKey = (a: Group, b: Group): number =>
    by.reduce(
      (result, { kind }, at) => result || compareKeys(a.key[at] ?? null, b.key[at] ?? null, kind),
      0,
    );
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

type KeyOrder = (a: string | null, b: string | null, kind: ColumnKind) => number;

/** Numbers by size, text by the locale's alphabet, and null last. */
export function keyOrder(locale = 'en'): KeyOrder {
  const collator = new Intl.Collator(locale, { numeric: true });
  return (a, b, kind) =>
    nullsLast(
      a,
      b,
      (x, y) =>
        (kind === 'exact' || kind === 'float' ? Number(x) - Number(y) : 0) ||
        collator.compare(x, y),
    );
}

function nullsLast<T>(a: T | null, b: T | null, compare: (a: T, b: T) => number): number {
  return a === null || b === null ? Number(a === null) - Number(b === null) : compare(a, b);
}
