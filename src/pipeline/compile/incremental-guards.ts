import type { ParsedSelect } from '../../duckdb/parse.ts';
import {
  columnNameOf,
  isQuery,
  nodesIn,
  type SyntaxNode,
  tableNameOf,
} from '../../duckdb/syntax-tree.ts';
import type { Complain } from './problems.ts';

export interface Assertion {
  by: readonly string[];
  /** The `from` inputs, and the views that read one. */
  sliced: readonly string[];
  /** The columns of `by` that every input gives as they are, with no expression. */
  plain: readonly string[];
}

/**
 * Refuses SQL in which the rows for one value of `by` can be seen to depend on other values. What cannot be seen
 * here is left to the check on each slice's output, and to `verify`.
 */
export function guardIncremental(
  { tree, lineOf }: ParsedSelect,
  { by, sliced, plain }: Assertion,
  complain: Complain,
): void {
  const refuse = (
    node: SyntaxNode,
    what: string,
    fix = 'Move it to a table that is not incremental.',
  ): void =>
    complain(`this table is incremental by ${by.join(', ')}, but ${what}. ${fix}`, lineOf(node));
  const ctes = (tree.cte_map?.map ?? []).map(({ key, value }) => ({
    name: key.toLowerCase(),
    query: value.query.node,
  }));
  const names = new Set(sliced);
  const readsInput = (node: SyntaxNode | undefined): boolean =>
    nodesIn({ ...node, cte_map: undefined }).some(
      (below) => below.type === 'BASE_TABLE' && names.has(tableNameOf(below)),
    );
  for (const { name, query } of ctes) if (readsInput(query)) names.add(name);
  const byColumnsIn = (nodes: unknown): string[] =>
    by.filter((column) => nodesIn(nodes).some((node) => columnNameOf(node) === column));

  for (const query of [tree, ...ctes.map((cte) => cte.query)].filter(readsInput)) {
    const limit = query.modifiers?.find((modifier) => modifier.type?.startsWith('LIMIT'));
    if (limit || query.sample)
      refuse(nodesIn(limit).at(1) ?? query, 'LIMIT and SAMPLE choose among all rows');
  }
  for (const select of nodesIn(tree).filter(
    (node) => node.type === 'SELECT_NODE' && readsInput(node.from_table),
  )) {
    for (const node of nodesIn(select, isQuery)) {
      if (node.class === 'WINDOW') {
        // Within one value, ordering first by a column of `by` would order nothing.
        const within = byColumnsIn(node.partitions);
        if (
          !node.partitions ||
          byColumnsIn(node.orders?.[0]).some((column) => !within.includes(column))
        ) {
          refuse(
            node,
            `the window of ${node.function_name}() spans several values`,
            `Partition it by ${by.join(', ')}, or move it to a table that is not incremental.`,
          );
        }
      }
      if (
        node.type === 'COMPARE_EQUAL' &&
        (isShifted(node.left, node.right, by) || isShifted(node.right, node.left, by))
      ) {
        refuse(node, 'this joins the rows of one value to those of another');
      }
    }
  }
  for (const node of nodesIn(tree).filter(
    ({ class: kind, subquery_type }) => kind === 'SUBQUERY' && subquery_type === 'SCALAR',
  )) {
    const inner = node.subquery?.node;
    if (readsInput(inner) && !nodesIn(inner).some((below) => below.where_clause))
      refuse(node, 'this subquery reads all of an input');
  }
  for (const branch of branchesOf(tree)) {
    if (!readsInput(branch))
      refuse(
        branch.select_list?.[0] ?? branch,
        'these rows come from none of the inputs in "from"',
      );
    const selected = (branch.select_list ?? []).flatMap(
      (node) => node.replace_list ?? [{ key: node.alias ?? '', value: node }],
    );
    for (const { key, value } of selected) {
      const column = key.toLowerCase();
      if (
        plain.includes(column) &&
        /^(trim|[lr]trim|upper|lower|nullif|replace|date_trunc)$/.test(value.function_name ?? '')
      ) {
        refuse(
          value,
          `the SQL changes "${column}"`,
          `Give the same expression for the input: from: { '${sliced[0]}': ['…'] }.`,
        );
      }
    }
  }
}

/** As in `b.year = a.year - 1`. */
function isShifted(
  column: SyntaxNode | undefined,
  other: SyntaxNode | undefined,
  by: readonly string[],
): boolean {
  const name = columnNameOf(column) ?? '';
  const isSum = other?.function_name === '+' || other?.function_name === '-';
  return (
    by.includes(name) &&
    isSum &&
    Boolean(other.children?.some((child) => columnNameOf(child) === name))
  );
}

/** The SELECTs that a UNION adds up. */
function branchesOf(query: SyntaxNode): SyntaxNode[] {
  if (!query.setop_type?.startsWith('UNION')) return [query];
  return (query.children ?? [query.left, query.right]).flatMap((branch) =>
    branch ? branchesOf(branch) : [],
  );
}
