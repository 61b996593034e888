import { all, any, ident, type Sql, sql } from '../../duckdb/sql.ts';
import {
  type Dashboard,
  MEASURE_KINDS,
  type Measure,
} from '../../pipeline/dashboards/dashboard.ts';
import type { Formula } from './dashboard-view.ts';
import type { DataSetPlan, Key } from './data-set-plan.ts';
import type { TableColumns } from './table-columns.ts';

export interface MeasurePlan {
  /** What its distinct counts need a data set to be grouped by. */
  keys: Key[];
  whole: boolean;
  /** Adds its aggregates to a data set that has those keys. */
  formulaIn(dataSet: DataSetPlan): Formula;
}

interface Context {
  measures: Dashboard['measures'];
  columns: TableColumns;
  /** What the widget is grouped and filtered by. */
  keys: readonly Key[];
}

/**
 * Splits a measure into the part that DuckDB works out for each group, and the part that the page
 * finishes.
 */
export function planMeasure(measure: Measure, context: Context): MeasurePlan {
  const plan = planUnsigned(measure, context);
  return measure.negate
    ? { ...plan, formulaIn: (dataSet) => ({ op: 'negate', of: plan.formulaIn(dataSet) }) }
    : plan;
}

/** What the rows that count in a measure meet. Those of a ratio count above or below the line. */
export function conditionsOf(
  { where, count, ratio }: Measure,
  context: Omit<Context, 'keys'>,
): Sql[] {
  if (ratio) {
    const sides = ratio.map((name) => conditionsOf(context.measures[name] ?? {}, context));
    return sides.every((side) => side.length) ? [any(sides.map(all))] : [];
  }
  const counted = typeof count === 'string' ? [sql`${ident(count)} IS NOT NULL`] : [];
  return [...context.columns.conditions(where), ...counted];
}

/** The measure itself or, of a ratio, those that it is made of. */
export function partsOf(measure: Measure, measures: Dashboard['measures']): Measure[] {
  return measure.ratio?.flatMap((name) => partsOf(measures[name] ?? {}, measures)) ?? [measure];
}

/** The column that a measure aggregates, unless it is a ratio or counts rows. */
export function columnOf(measure: Measure): string[] {
  return MEASURE_KINDS.map((kind) => measure[kind]).filter((value) => typeof value === 'string');
}

function planUnsigned(measure: Measure, context: Context): MeasurePlan {
  const { columns } = context;
  const { sum, count, countDistinct, min, max, average, ratio, where } = measure;
  const only = (value: Sql, otherwise: 0 | null = null): Sql =>
    where
      ? sql`CASE WHEN ${all(columns.conditions(where))} THEN ${value} ELSE ${otherwise} END`
      : value;
  // Parquet would hold a sum of integers as a double.
  const stored = (aggregate: Sql, column: string): Sql =>
    columns.kind(column) === 'float'
      ? sql`${aggregate}::DOUBLE`
      : sql`${aggregate}::DECIMAL(38, ${columns.scale(column)})`;

  if (ratio) {
    const [above = {}, below = {}] = ratio.map((name) => context.measures[name]);
    return quotient(planMeasure(above, context), planMeasure(below, context));
  }
  if (average !== undefined) {
    return quotient(
      planUnsigned({ sum: average, where }, context),
      planUnsigned({ count: average, where }, context),
    );
  }
  if (sum !== undefined)
    return partial('sum', stored(sql`sum(${only(ident(sum), 0)})`, sum), columns.isWhole(sum));
  if (count !== undefined)
    return partial('count', sql`count(${only(count === true ? sql`1` : ident(count))})`, true);
  if (countDistinct !== undefined) {
    const value = only(ident(countDistinct));
    const key = context.keys.find((key) => key.value.text === value.text) ?? {
      column: countDistinct,
      value,
      leavesAs: 'ordinal',
    };
    return {
      keys: [key],
      whole: true,
      formulaIn: (dataSet) => ({ op: 'distinct', field: dataSet.keyField(key) }),
    };
  }
  const column = min ?? max;
  if (column === undefined) throw new Error(`A measure has no kind: ${JSON.stringify(measure)}`);
  const op = min === undefined ? 'max' : 'min';
  const extreme = sql`${ident(op)}(${only(columns.value(column))})`;
  if (columns.kind(column) !== 'date')
    return partial(op, stored(extreme, column), columns.isWhole(column));
  const days = partial(op, sql`${extreme} - DATE '1970-01-01'`, false);
  return { ...days, formulaIn: (dataSet) => ({ op: 'date', of: days.formulaIn(dataSet) }) };
}

function partial(op: 'sum' | 'count' | 'min' | 'max', aggregate: Sql, whole: boolean): MeasurePlan {
  return {
    keys: [],
    whole,
    formulaIn: (dataSet) => ({ op, field: dataSet.aggregateField(aggregate) }),
  };
}

function quotient(above: MeasurePlan, below: MeasurePlan): MeasurePlan {
  return {
    keys: [...above.keys, ...below.keys],
    whole: false,
    formulaIn: (dataSet) => ({
      op: 'ratio',
      of: [above.formulaIn(dataSet), below.formulaIn(dataSet)],
    }),
  };
}
