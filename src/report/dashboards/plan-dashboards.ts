import type { Column } from '../../duckdb/session.ts';
import { ident, type Sql, sql, tableIdent } from '../../duckdb/sql.ts';
import {
  type Dashboard,
  kindsOf,
  listOf,
  type Measure,
  measuresOf,
  tableOf,
  WIDGET_KINDS,
  type Widget,
  type WidgetKind,
} from '../../pipeline/dashboards/dashboard.ts';
import type { DashboardView, DimensionView, FilterView, WidgetView } from './dashboard-view.ts';
import { DataSetPlan, type Key } from './data-set-plan.ts';
import { binOf, binsOver } from './histogram-bins.ts';
import { planMeasure } from './plan-measure.ts';
import { TableColumns } from './table-columns.ts';

export interface Tables {
  columnsOf(table: string): readonly Column[];
  /** Runs a query of one row with `low` and `high`. */
  spanOf(table: string, query: Sql): Promise<readonly [number, number]>;
}

const DEFAULT_BINS = 20;

/** Settles what each widget shows. Widgets that group the same rows in the same way share a data set. */
export async function planDashboards(
  dashboards: Readonly<Record<string, Dashboard>>,
  tables: Tables,
): Promise<{ views: DashboardView[]; dataSets: DataSetPlan[] }> {
  const dataSets: DataSetPlan[] = [];
  const views: DashboardView[] = [];
  for (const [title, dashboard] of Object.entries(dashboards)) {
    const widgets: WidgetView[] = [];
    for (const widget of dashboard.widgets) widgets.push(await planWidget(dashboard, widget, tables, dataSets));
    const columns = new TableColumns(tables.columnsOf(widgets[0]?.table ?? dashboard.data));
    const filters = dashboard.filters.map(({ dateRange, choice, label }): FilterView => {
      const column = dateRange ?? choice ?? '';
      return {
        kind: dateRange === undefined ? 'choice' : 'dateRange',
        column,
        label: label ?? labelOf(dashboard, column),
        columnKind: columns.kind(column),
      };
    });
    views.push({ title, description: dashboard.description, locale: dashboard.locale ?? 'en-US', filters, widgets });
  }
  return { views, dataSets };
}

async function planWidget(
  dashboard: Dashboard,
  widget: Widget,
  tables: Tables,
  dataSets: DataSetPlan[],
): Promise<WidgetView> {
  const [kind = 'table'] = kindsOf(widget, WIDGET_KINDS);
  const table = tableOf(dashboard, widget);
  const columns = new TableColumns(tables.columnsOf(table));
  const filtered = dashboard.filters.map(({ dateRange, choice }) => dateRange ?? choice ?? '');
  const filterKeys = filtered.map((column) => columns.key(column));

  const grouped = listOf(widget.by ?? widget.histogram);
  const dates = grouped.filter((column) => columns.kind(column) === 'date');
  const finest = dates.every((column) => filtered.includes(column)) ? 'day' : (widget.grain ?? 'day');
  const bins = await planBins(widget, table, columns, tables);
  const byKeys = grouped.map(
    (column): Key =>
      bins ? { column, value: binOf(ident(column), bins), leavesAs: 'text' } : columns.key(column, finest),
  );

  const keys = [...filterKeys, ...byKeys];
  const declared: [string, Measure][] = bins
    ? [['rows', { count: true, label: dashboard.labels.rows }]]
    : measuresOf(widget).map((name) => [name, dashboard.measures[name] ?? {}]);
  const measures = declared.map(([name, measure]) => ({
    label: measure.label ?? inWords(name),
    format: measure.format ?? {},
    plan: planMeasure(measure, { measures: dashboard.measures, columns, keys }),
  }));

  const wanted = new DataSetPlan(table, columns.condition(widget.where), [
    ...keys,
    ...measures.flatMap(({ plan }) => plan.keys),
  ]);
  const dataSet = dataSets.find(({ identity }) => identity === wanted.identity) ?? wanted;
  if (dataSet === wanted) dataSets.push(wanted);

  const by = byKeys.map((key) => ({
    field: dataSet.keyField(key),
    label: labelOf(dashboard, key.column),
    kind: columns.kind(key.column),
  }));
  const inSequence = by.length === 1 && by[0]?.kind !== 'text' && by[0]?.kind !== 'boolean' && !widget.top;
  return {
    kind,
    title: widget.title ?? titleOf(kind, measures, by),
    description: widget.description,
    width: widget.width ?? (kind === 'table' ? 'full' : 'half'),
    table,
    dataSet: dataSets.indexOf(dataSet),
    filterFields: filterKeys.map((key) => dataSet.keyField(key)),
    by,
    measures: measures.map(({ label, format, plan }) => ({
      label,
      format,
      whole: plan.whole,
      formula: plan.formulaIn(dataSet),
    })),
    order: widget.order ?? (inSequence || !measures.length ? 'label' : 'largest'),
    top: widget.top,
    grain: dates.length ? { finest, first: widget.grain } : undefined,
    bins,
  };
}

/** The bins span the whole table, so that they stay comparable as the filters change. */
async function planBins(
  widget: Widget,
  table: string,
  columns: TableColumns,
  tables: Tables,
): Promise<WidgetView['bins']> {
  if (widget.histogram === undefined) return undefined;
  const value = sql`${ident(widget.histogram)}::DOUBLE`;
  const query = sql`SELECT min(${value}) AS low, max(${value}) AS high FROM ${tableIdent(table)}
    WHERE isfinite(${value}) AND ${columns.condition(widget.where)}`;
  const span = widget.range ?? (await tables.spanOf(table, query));
  return {
    ...binsOver(span, widget.bins ?? DEFAULT_BINS, columns.isWhole(widget.histogram)),
    format: widget.format ?? {},
  };
}

function titleOf(kind: WidgetKind, measures: readonly { label: string }[], by: readonly DimensionView[]): string {
  const lower = (label: string): string => label.replace(/^\p{Lu}(?!\p{Lu})/u, (letter) => letter.toLowerCase());
  const listed = (labels: string[]): string => labels.map((label, index) => (index ? lower(label) : label)).join(', ');
  const shown = measures.map(({ label }) => label);
  const groups = listed(by.map(({ label }) => label));
  if (kind === 'card') return listed(shown);
  if (kind === 'histogram' || !shown.length) return groups;
  if (kind === 'scatter') return `${shown[1]} against ${lower(shown[0] ?? '')}`;
  // The reader can change the grain, which a title such as "Sales by day" would not survive.
  if (by.length === 1 && by[0]?.kind === 'date') return `${listed(shown)} over time`;
  return `${listed(shown)} by ${lower(groups)}`;
}

function labelOf({ labels }: Dashboard, column: string): string {
  return (Object.hasOwn(labels, column) && labels[column]) || inWords(column);
}

/** `net_sales` and `netSales` are both "Net sales". */
function inWords(name: string): string {
  const words = name
    .replace(/(?<=\p{Ll})\p{Lu}(?!\p{Lu})/gu, (letter) => ` ${letter.toLowerCase()}`)
    .replaceAll('_', ' ')
    .trim();
  return words.charAt(0).toUpperCase() + words.slice(1);
}
