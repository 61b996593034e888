// A dashboard as a pipeline declares it: filters, measures, and the widgets that show them.
import * as z from 'zod';
import { NumberFormat, Where } from './options.ts';
import {
  type DataNeeds,
  KindOptions,
  WIDGET_DEFINITIONS,
  WIDGET_KINDS,
  type WidgetDefinition,
  type WidgetKind,
} from './widget-definitions.ts';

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

const Widget = KindOptions.extend({
  /** A table or view in place of the dashboard's. It too must have the columns of the filters. */
  data: z.string().optional(),
  /** Only the rows with these values: `{ status: ['paid', 'sent'] }`. */
  where: Where.optional(),
  title: z.string().optional(),
  /** A line under the title. */
  description: z.string().optional(),
});
export type Widget = z.infer<typeof Widget>;

export const Dashboard = z.strictObject({
  description: z.string().optional(),
  /** The table or view that its widgets read, such as `silver.orders`. */
  data: z.string(),
  /** How numbers and dates are written, such as `pt-BR`. The default is `en-US`. */
  locale: z
    .string()
    .refine(isLocale, "must be a language tag such as 'en-GB' or 'pt-BR'")
    .optional(),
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

export const MEASURE_KINDS = [
  'sum',
  'count',
  'countDistinct',
  'min',
  'max',
  'average',
  'ratio',
] as const;

/** Which of these options are set. A valid widget or measure has exactly one of its kinds. */
export function kindsOf<K extends string>(
  options: Partial<Record<K, unknown>>,
  kinds: readonly K[],
): K[] {
  return kinds.filter((kind) => options[kind] !== undefined);
}

/**
 * A widget's kind with its definition, and the data that it needs. Undefined if it names no kind.
 */
export function definitionOf(
  widget: Widget,
): (WidgetDefinition & DataNeeds & { kind: WidgetKind }) | undefined {
  const [kind] = kindsOf(widget, WIDGET_KINDS);
  if (!kind) return undefined;
  const definition: WidgetDefinition = WIDGET_DEFINITIONS[kind];
  return { kind, ...definition, ...definition.needs(widget) };
}

function isLocale(tag: string): boolean {
  try {
    return Intl.getCanonicalLocales(tag).length === 1;
  } catch {
    return false;
  }
}
