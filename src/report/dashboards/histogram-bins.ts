import { join, type Sql, sql } from '../../duckdb/sql.ts';
import type { Bins } from './dashboard-view.ts';

/** About `count` bins that cover a span, with round edges. */
export function binsOver(
  [low, high]: readonly [number, number],
  count: number,
  whole: boolean,
): Bins {
  // Dividing first keeps the span of two huge doubles finite.
  const even = low === high ? Math.abs(high) / count || 1 : high / count - low / count;
  // Any narrower, and the edges would not differ as doubles.
  const rough = Math.max(even, Math.abs(high) * 1e-12, whole ? 1 : 1e-300);
  const power = 10 ** Math.floor(Math.log10(rough));
  const width = power * ([1, 2, 5].find((step) => rough <= step * power * 1.4) ?? 10);
  const edge = (index: number): number => Number((index * width).toPrecision(15));
  let first = Math.floor(low / width) + 1;
  while (edge(first) > low) first--;
  let end = first + 1;
  while (edge(end) < high || (whole && edge(end) === high)) end++;
  return {
    edges: Array.from({ length: end - first + 1 }, (_, index) => edge(first + index)),
    whole,
  };
}

/**
 * The number of a value's bin. It compares rather than divides, since 0.3 / 0.1 falls short of 3 in
 * doubles.
 */
export function binOf(value: Sql, { edges, whole }: Bins): Sql {
  const last = edges.length - 1;
  const cases = edges.map(
    (edge, index) =>
      sql`WHEN ${value} ${index === last && !whole ? sql`<=` : sql`<`} ${edge} THEN ${index - 1}`,
  );
  return sql`CASE ${join(cases, sql` `)} WHEN ${value} IS NOT NULL THEN ${last} END`;
}
