// SQL for which DuckDB 1.5.1 can give wrong rows with no error, whatever its settings. Crisol
// refuses it, and names a way to write the same that is sound.
import { isQuery, nodesIn, type SyntaxNode } from './syntax-tree.ts';

const FAULTS: readonly { isAt: (node: SyntaxNode) => boolean; message: string }[] = [
  {
    isAt: ({ type }) => type === 'OPERATOR_TRY',
    message:
      "can give TRY() another row's value. " +
      'Use TRY_CAST or try_strptime, or test the value with CASE.',
  },
  {
    // In a table's own SQL, `withSoundSeries` has mended it by now.
    isAt: isSeriesOfTimesForEachRow,
    message:
      'loses other rows when a series of dates or times in FROM starts after its end. ' +
      'Put the call inside unnest(), as in unnest(generate_series(…)) AS days(day).',
  },
  {
    isAt: isNotInOfSeveralColumns,
    message:
      'loses rows when NOT IN compares several columns and one of them holds a null. ' +
      'Use NOT EXISTS or an ANTI JOIN.',
  },
  {
    isAt: ({ start, end, start_expr, end_expr }) =>
      (start === 'EXPR_FOLLOWING_RANGE' && isZero(start_expr)) ||
      (end === 'EXPR_PRECEDING_RANGE' && isZero(end_expr)),
    message:
      'loses tied rows from a RANGE that starts at 0 FOLLOWING or ends at 0 PRECEDING. ' +
      'Write CURRENT ROW.',
  },
  {
    isAt: ({ ref_type, condition }) =>
      ref_type === 'ASOF' &&
      nodesIn(condition, isQuery).some(({ type }) => type === 'COMPARE_NOT_DISTINCT_FROM'),
    message:
      'does not match nulls by IS NOT DISTINCT FROM in an ASOF JOIN. ' +
      'Write =, with coalesce() on both sides if nulls should match.',
  },
  {
    isAt: ({ function_name = '', children, order_bys }) =>
      /^quantile(_cont|_disc)?$/i.test(function_name) &&
      order_bys?.orders?.[0]?.type === 'DESCENDING' &&
      isZero(children?.at(-1)),
    message: 'gives the least value for percentile 0 in descending order. Use max().',
  },
];

/** What DuckDB can get wrong at this node, and what to write instead. */
export function faultsAt(node: SyntaxNode): string[] {
  return FAULTS.filter(({ isAt }) => isAt(node)).map(
    ({ message }) => `this version of DuckDB ${message}`,
  );
}

/** The tree has no types, so any step but a whole number counts as an interval. */
export function isSeriesOfTimesForEachRow({ type, function: call }: SyntaxNode): boolean {
  if (type !== 'TABLE_FUNCTION') return false;
  const step = call?.children?.[2];
  if (!step || !/^(range|generate_series)$/i.test(call.function_name ?? '')) return false;
  const readsRow = nodesIn(call, isQuery).some((node) => node.column_names);
  return readsRow && typeof step.value?.value !== 'number';
}

function isNotInOfSeveralColumns({ type, children }: SyntaxNode): boolean {
  const test = children?.[0];
  if (type !== 'OPERATOR_NOT' || test?.subquery_type !== 'ANY') return false;
  return test.comparison_type === 'COMPARE_EQUAL' && test.child?.function_name === 'row';
}

/** Such as `0`, `0.0`, `INTERVAL 0 DAY` or `INTERVAL '0 days'`. */
function isZero(node: SyntaxNode | undefined): boolean {
  const leaves = nodesIn(node).filter((one) => one.column_names || one.class === 'CONSTANT');
  return leaves.length === 1 && /^0+( *[a-z]+)?$/i.test(String(leaves[0]?.value?.value));
}
