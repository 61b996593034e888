import * as z from 'zod';

const GRAINS = ['day', 'month', 'year'] as const;
export type Grain = (typeof GRAINS)[number];

const Value = z.union([z.string(), z.number(), z.boolean(), z.null()]);
const Where = z.record(z.string(), z.union([Value, z.array(Value).min(1)]));
export type Where = z.infer<typeof Where>;
const OneOrMore = z.union([z.string(), z.array(z.string()).min(1)]);

const NumberFormat = z.strictObject({
  /** An ISO 4217 code, such as `USD`. */
  currency: z
    .string()
    .regex(/^[A-Z]{3}$/, "must be a three-letter code such as 'USD'")
    .optional(),
  /** Shows 0.25 as 25%. */
  percent: z.boolean().optional(),
  /** The number of decimal places. */
  decimals: z.int().min(0).max(12).optional(),
  /** Text after the number, such as `kg`. */
  unit: z.string().optional(),
});
export type NumberFormat = z.infer<typeof NumberFormat>;

const Measure = z.strictObject({
  /** The total of a number column. Integers and decimals add up exactly. */
  sum: z.string().optional(),
  /** `true` counts rows; a column's name counts its values that are not null. */
  count: z.union([z.literal(true), z.string()]).optional(),
  /** The number of different values in a column, null aside. It stays exact under any filter. */
  countDistinct: z.string().optional(),
  /** The least value of a number or date column. */
  min: z.string().optional(),
  /** The greatest value of a number or date column. */
  max: z.string().optional(),
  /** The mean of a number column, nulls aside. */
  average: z.string().optional(),
  /** One measure divided by another, after both are aggregated: `['sales', 'orders']`. */
  ratio: z.tuple([z.string(), z.string()]).optional(),
  /** Only the rows with these values: `{ status: ['paid', 'sent'], is_test: false }`. */
  where: Where.optional(),
  /** Turns the sign, so that refunds stored below zero show above it. */
  negate: z.boolean().optional(),
  /** The default is the measure's name, in words. */
  label: z.string().optional(),
  format: NumberFormat.optional(),
});
export type Measure = z.infer<typeof Measure>;

const Filter = z.strictObject({
  /** A date or timestamp column, filtered from one day to another, both included. */
  dateRange: z.string().optional(),
  /** A column, filtered to one or more of its values. */
  choice: z.string().optional(),
  label: z.string().optional(),
});

const Widget = z.strictObject({
  /** A measure, as one large number. */
  card: z.string().optional(),
  /** One or more measures, over the date or number column `by`. */
  line: OneOrMore.optional(),
  /** One or more measures, for each value of `by`. */
  bar: OneOrMore.optional(),
  /** Two measures, across and up, with a point for each value of `by`. */
  scatter: z.tuple([z.string(), z.string()]).optional(),
  /** A number column, whose rows are counted in bins of equal width. */
  histogram: z.string().optional(),
  /** Measures, with a row for each value of `by`. */
  table: z.union([z.string(), z.array(z.string())]).optional(),
  /** The column, or columns, to group by. */
  by: OneOrMore.optional(),
  /** The period in which a date in `by` is first shown. Readers can switch to a longer one. */
  grain: z.enum(GRAINS).optional(),
  /** Keeps only the first so many bars or rows, after filtering and ordering. */
  top: z.int().positive().optional(),
  /** By the first measure, or by `by`. The default is `largest`, but `label` for dates and numbers without `top`. */
  order: z.enum(['largest', 'smallest', 'label']).optional(),
  /** About how many bins a histogram has. The default is 20. */
  bins: z.int().min(2).max(100).optional(),
  /** The span of a histogram's bins. Values outside it are counted in one more bin at either end. */
  range: z.tuple([z.number(), z.number()]).optional(),
  /** How a histogram's column is written. */
  format: NumberFormat.optional(),
  /** A table or view in place of the dashboard's. It too must have the columns of the filters. */
  data: z.string().optional(),
  /** Only the rows with these values: `{ status: ['paid', 'sent'] }`. */
  where: Where.optional(),
  title: z.string().optional(),
  /** A line under the title. */
  description: z.string().optional(),
  /** Its share of a wide screen. Charts take half by default, and tables all. */
  width: z.enum(['third', 'half', 'full']).optional(),
});
export type Widget = z.infer<typeof Widget>;

export const Dashboard = z.strictObject({
  description: z.string().optional(),
  /** The table or view that its widgets read, such as `silver.orders`. */
  data: z.string(),
  /** How numbers and dates are written, such as `pt-BR`. The default is `en-US`. */
  locale: z.string().refine(isLocale, "must be a language tag such as 'en-GB' or 'pt-BR'").optional(),
  /** Names for columns, where the column's own name in words will not do. */
  labels: z.record(z.string(), z.string()).default({}),
  /** Each acts on every widget. */
  filters: z.array(Filter).default([]),
  /** The numbers that widgets show, by name. */
  measures: z.record(z.string(), Measure).default({}),
  widgets: z.array(Widget).min(1),
});
export type Dashboard = z.infer<typeof Dashboard>;

/** The `dashboards` of a pipeline, by title. The report opens on the first. */
export type Dashboards = Record<string, z.input<typeof Dashboard>>;

export const WIDGET_KINDS = ['card', 'line', 'bar', 'scatter', 'histogram', 'table'] as const;
export type WidgetKind = (typeof WIDGET_KINDS)[number];
export const MEASURE_KINDS = ['sum', 'count', 'countDistinct', 'min', 'max', 'average', 'ratio'] as const;

/** Which of these options are set. A valid widget or measure has exactly one of its kinds. */
export function kindsOf<K extends string>(options: Partial<Record<K, unknown>>, kinds: readonly K[]): K[] {
  return kinds.filter((kind) => options[kind] !== undefined);
}

export function listOf<T>(value: T | T[] | undefined): T[] {
  return value === undefined ? [] : Array.isArray(value) ? value : [value];
}

export function tableOf(dashboard: Dashboard, widget: Widget): string {
  return widget.data ?? dashboard.data;
}

export function measuresOf({ card, line, bar, scatter, table }: Widget): string[] {
  return listOf(card ?? line ?? bar ?? scatter ?? table);
}

export type ColumnKind = 'exact' | 'float' | 'date' | 'boolean' | 'text';

export function columnKindOf(type: string): ColumnKind {
  if (/^(U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|DECIMAL\(\d+, ?\d+\))$/.test(type)) return 'exact';
  if (/^(FLOAT|DOUBLE)$/.test(type)) return 'float';
  if (/^(DATE|TIMESTAMP[A-Z_ ]*)$/.test(type)) return 'date';
  return type === 'BOOLEAN' ? 'boolean' : 'text';
}

function isLocale(tag: string): boolean {
  try {
    return Intl.getCanonicalLocales(tag).length === 1;
  } catch {
    return false;
  }
}
