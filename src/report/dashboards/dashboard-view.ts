// A dashboard as the page gets it: every default filled in, and every column replaced by a field of
// a data set.
import type { Grain } from '../../periods.ts';
import type { ColumnKind } from '../../pipeline/dashboards/column-kind.ts';
import type { NumberFormat } from '../../pipeline/dashboards/options.ts';
import type { WidgetKind } from '../../pipeline/dashboards/widget-definitions.ts';

/** How a measure follows from the partial aggregates of a data set. */
export type Formula =
  /** `count` adds up like `sum`, but gives 0 for no rows. `distinct` names a key field. */
  | { op: 'sum' | 'count' | 'min' | 'max' | 'distinct'; field: string }
  | { op: 'ratio'; of: [Formula, Formula] }
  /** `date` turns days since 1970 into an ISO date. */
  | { op: 'negate' | 'date'; of: Formula };

export interface MeasureView {
  label: string;
  formula: Formula;
  format: NumberFormat;
  /** It is always a whole number. */
  whole: boolean;
  /** SQL conditions that the rows which count in it meet. */
  where: string[];
}

/** A column that a widget is grouped or filtered by. */
export interface DimensionView {
  field: string;
  /** The SQL expression over the table that has the field's values, or those that were binned. */
  sql: string;
  label: string;
  kind: ColumnKind;
}

/**
 * Bin `i` runs from `edges[i]` up to `edges[i + 1]`. Bins -1 and `edges.length - 1` hold what lies
 * outside.
 */
export interface Bins {
  edges: number[];
  /** The values are whole numbers. Otherwise the last bin includes its upper edge. */
  whole: boolean;
}

export interface WidgetView {
  kind: WidgetKind;
  title: string;
  description?: string;
  width: 'third' | 'half' | 'full';
  table: string;
  /** The table's columns whose values it shows, and those that only choose its rows. */
  shows: string[];
  filteredBy: string[];
  /** SQL conditions that its rows of the table meet. */
  where: string[];
  dataSet: number;
  /** One for each of the dashboard's filters. */
  filtered: DimensionView[];
  by: DimensionView[];
  measures: MeasureView[];
  order: 'largest' | 'smallest' | 'label';
  top?: number;
  compare?: 'previous';
  /**
   * Where `by` has a date: the finest grain of the data set, and the one to show first, if
   * declared.
   */
  grain?: { finest: Grain; first?: Grain };
  bins?: Bins & { format: NumberFormat };
}

export interface FilterView {
  kind: 'dateRange' | 'choice';
  column: string;
  label: string;
  columnKind: ColumnKind;
}

export interface DashboardView {
  title: string;
  description?: string;
  locale: string;
  filters: FilterView[];
  widgets: WidgetView[];
}
