import type { Row } from '../duckdb/session.ts';
import type { ViewChoice } from '../query/lake-view.ts';
import { runQuery } from '../query/run-query.ts';
import type { Place } from './place.ts';
import { allRows, type ReadRows, type RowsSummary, rowsFrom, saveRows } from './read-rows.ts';

export interface QueryOptions extends Place, ViewChoice {
  /** One statement that reads. */
  sql: string;
}

export interface QuerySummary extends RowsSummary {
  /** The stale tables that the query names. */
  stale: string[];
}

/**
 * Runs a query and returns all its rows. Decimals, 64-bit integers, dates and times come as text.
 */
export function query(options: QueryOptions): Promise<QuerySummary & { rows: Row[] }> {
  return allRows(queryRows(options));
}

/**
 * Saves a query's rows as a CSV, Excel or Parquet file, by the extension of `output`, whole or not
 * at all.
 */
export function queryToFile(
  options: QueryOptions & { output: string },
): Promise<QuerySummary & { output: string }> {
  return saveRows(queryRows(options), options.output);
}

export function queryRows(options: QueryOptions): ReadRows<QuerySummary> {
  return rowsFrom(options, (...place) => runQuery(...place, options.sql));
}
