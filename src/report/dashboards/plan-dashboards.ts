import type { Column } from '../../duckdb/session.ts';
import { all, ident, type Sql, sql, tableIdent } from '../../duckdb/sql.ts';
import type { Grain } from '../../periods.ts';
import {
  type Dashboard,
  definitionOf,
  type Measure,
  type Widget,
} from '../../pipeline/dashboards/dashboard.ts';
import { listOf } from '../../pipeline/dashboards/options.ts';
import {
  type DataNeeds,
  midSentence,
  type WidgetDefinition,
} from '../../pipeline/dashboards/widget-definitions.ts';
import type { DashboardView, DimensionView, FilterView, WidgetView } from './dashboard-view.ts';
import { DataSetPlan, type Key } from './data-set-plan.ts';
import { binOf, binsOver } from './histogram-bins.ts';
import { columnOf, conditionsOf, partsOf, planMeasure } from './plan-measure.ts';
import { TableColumns } from './table-columns.ts';

export interface Tables {
  columnsOf(table: string): readonly Column[];
  /** Runs a query of one row with `low` and `high`. */
  spanOf(table: string, query: Sql): Promise<readonly [number, number]>;
}

/**
 * Works out what each widget shows. Widgets that group the same rows in the same way share a data
 * set.
 */
export async function planDashboards(
  dashboards: Readonly<Record<string, Dashboard>>,
  tables: Tables,
): Promise<{ views: DashboardView[]; dataSets: DataSetPlan[] }> {
  const dataSets: DataSetPlan[] = [];
  const views: DashboardView[] = [];
  for (const [title, dashboard] of Object.entries(dashboards)) {
    const widgets: WidgetView[] = [];
    for (const widget of dashboard.widgets)
      widgets.push(await planWidget(dashboard, widget, tables, dataSets));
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
    views.push({
      title,
      description: dashboard.description,
      locale: dashboard.locale ?? 'en-US',
      filters,
      widgets,
    });
  }
  return { views, dataSets };
}

async function planWidget(
  dashboard: Dashboard,
  widget: Widget,
  tables: Tables,
  dataSets: DataSetPlan[],
): Promise<WidgetView> {
  const definition = definitionOf(widget);
  if (!definition) throw new Error(`A widget has no kind: ${JSON.stringify(widget)}`);
  const table = widget.data ?? dashboard.data;
  const columns = new TableColumns(tables.columnsOf(table));
  const filtered = dashboard.filters.map(({ dateRange, choice }) => dateRange ?? choice ?? '');
  const filterKeys = filtered.map((column) => columns.key(column));

  const grouped = listOf(definition.bins?.column ?? widget.by);
  const dates = grouped.filter((column) => columns.kind(column) === 'date');
  // Weeks do not add up to months, so they are made from days.
  const needsDays = widget.grain === 'week' || dates.every((column) => filtered.includes(column));
  const finest = needsDays ? 'day' : (widget.grain ?? 'day');
  const bins = definition.bins && (await planBins(definition.bins, widget, table, columns, tables));
  const byKeys = grouped.map(
    (column): Key =>
      bins
        ? { column, value: binOf(ident(column), bins), leavesAs: 'text' }
        : columns.key(column, finest),
  );

  const keys = [...filterKeys, ...byKeys];
  const declared: [string, Measure][] = bins
    ? [['rows', { count: true, label: dashboard.labels.rows }]]
    : definition.measures.map((name) => [name, dashboard.measures[name] ?? {}]);
  const measures = declared.map(([name, measure]) => ({
    label: measure.label ?? inWords(name),
    format: measure.format ?? {},
    where: conditionsOf(measure, { measures: dashboard.measures, columns }).map(({ text }) => text),
    plan: planMeasure(measure, { measures: dashboard.measures, columns, keys }),
  }));

  const parts = declared.flatMap(([, measure]) => partsOf(measure, dashboard.measures));

  const where = columns.conditions(widget.where);
  const wanted = new DataSetPlan(table, all(where), [
    ...keys,
    ...measures.flatMap(({ plan }) => plan.keys),
  ]);
  const dataSet = dataSets.find(({ identity }) => identity === wanted.identity) ?? wanted;
  if (dataSet === wanted) dataSets.push(wanted);

  const dimension = (key: Key, grain?: Grain): DimensionView => ({
    field: dataSet.keyField(key),
    sql: columns.comparable(key.column, grain).text,
    label: labelOf(dashboard, key.column),
    kind: columns.kind(key.column),
  });
  const by = byKeys.map((key) => dimension(key, finest));
  const inSequence =
    by.length === 1 && by[0]?.kind !== 'text' && by[0]?.kind !== 'boolean' && !widget.top;
  return {
    kind: definition.kind,
    title: widget.title ?? titleOf(definition, measures, by),
    description: widget.description,
    width: widget.width ?? definition.width ?? 'half',
    table,
    shows: [...grouped, ...parts.flatMap(columnOf)],
    filteredBy: [...filtered, ...[widget, ...parts].flatMap((one) => Object.keys(one.where ?? {}))],
    dataSet: dataSets.indexOf(dataSet),
    where: where.map(({ text }) => text),
    filtered: filterKeys.map((key) => dimension(key)),
    by,
    measures: measures.map(({ plan, ...measure }) => ({
      ...measure,
      whole: plan.whole,
      formula: plan.formulaIn(dataSet),
    })),
    order: widget.order ?? (inSequence || !measures.length ? 'label' : 'largest'),
    top: widget.top,
    compare: widget.compare,
    grain: dates.length ? { finest, first: widget.grain } : undefined,
    bins,
  };
}

/** The bins span the whole table, so that they stay comparable as the filters change. */
async function planBins(
  { column, count, range, format = {} }: NonNullable<DataNeeds['bins']>,
  widget: Widget,
  table: string,
  columns: TableColumns,
  tables: Tables,
): Promise<WidgetView['bins']> {
  const value = sql`${ident(column)}::DOUBLE`;
  const query = sql`SELECT min(${value}) AS low, max(${value}) AS high FROM ${tableIdent(table)}
    WHERE isfinite(${value}) AND ${all(columns.conditions(widget.where))}`;
  const span = range ?? (await tables.spanOf(table, query));
  return { ...binsOver(span, count, columns.isWhole(column)), format };
}

function titleOf(
  { title }: WidgetDefinition,
  measures: readonly { label: string }[],
  by: readonly DimensionView[],
): string {
  const listed = (labels: string[]): string =>
    labels.map((label, index) => (index ? midSentence(label) : label)).join(', ');
  const shown = measures.map(({ label }) => label);
  const groups = by.map(({ label }) => label);
  if (title) return title(shown, groups);
  if (!shown.length || !groups.length) return listed([...shown, ...groups]);
  // The reader can change the grain, which a title such as "Sales by day" would not survive.
  if (by.length === 1 && by[0]?.kind === 'date') return `${listed(shown)} over time`;
  return `${listed(shown)} by ${midSentence(listed(groups))}`;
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
