import type { Session } from './session.ts';
import { type Sql, sql } from './sql.ts';
import { nodesIn, parseSerialized } from './syntax-tree.ts';

/** A SELECT that only computes columns, and perhaps filters, over one table and others that it joins on the left. */
export interface Projection {
  table: string;
  /** For each column, its place among the table's if it is one of them. */
  sources: (number | undefined)[];
  /** Each with the places of the columns that must equal something, as they stand. */
  joined: { table: string; matched: number[] }[];
  isFiltered: boolean;
}

/** A reference's `index` is into the columns that come from below: in a join, the left's and then the right's. */
interface Expression {
  type: string;
  index?: number;
}

/** A node of what `json_serialize_plan` gives. Only the fields that Crisol reads are listed. */
interface PlanNode {
  type: string;
  children?: PlanNode[];
  expressions?: Expression[];
  function_data?: { schema?: string; table?: string };
  column_indexes?: { index: number }[];
  join_type?: string;
  conditions?: { comparison?: string; right?: Expression }[];
}

/** From the bound plan, since a parse tree does not show what a star or a macro holds, nor which calls aggregate. */
export async function projectionOf(
  session: Session,
  text: string,
): Promise<Projection | undefined> {
  const root = await planOf(session, text);
  // A collated column compares otherwise than its stored text does.
  if (isCollated(root)) return undefined;
  let [node] = root?.type === 'LOGICAL_PROJECTION' ? (root.children ?? []) : [];
  const isFiltered = node?.type === 'LOGICAL_FILTER';
  if (isFiltered) node = node?.children?.[0];
  const joined: Projection['joined'] = [];
  for (
    ;
    node?.type === 'LOGICAL_COMPARISON_JOIN' && node.join_type === 'LEFT';
    node = node.children?.[0]
  ) {
    const right = node.children?.[1];
    const table = tableOf(right);
    if (!table) return undefined;
    const equalities =
      node.conditions?.filter(({ comparison }) => comparison === 'COMPARE_EQUAL') ?? [];
    joined.push({
      table,
      matched: equalities.flatMap((equality) => placeIn(right, equality.right) ?? []),
    });
  }
  const table = tableOf(node);
  if (!table) return undefined;
  return {
    table,
    sources: (root?.expressions ?? []).map((column) => placeIn(node, column)),
    joined,
    isFiltered,
  };
}

/** Whether a column of this plain SELECT has a collation, from wherever below it. True where DuckDB cannot say. */
export async function mayBeCollated(session: Session, select: Sql): Promise<boolean> {
  const root = await planOf(session, select.text);
  return !root || isCollated(root);
}

async function planOf(session: Session, text: string): Promise<PlanNode | undefined> {
  const { json } = await session.row<{ json: string }>(
    sql`SELECT json_serialize_plan(${text}, optimize := false, skip_null := true) AS json`,
  );
  return (parseSerialized(json) as { plans?: PlanNode[] }).plans?.[0];
}

function isCollated(node: PlanNode | undefined): boolean {
  return nodesIn(node?.expressions).some(({ collation }) => collation);
}

function tableOf(scan: PlanNode | undefined): string | undefined {
  const { schema, table } = (scan?.type === 'LOGICAL_GET' && scan.function_data) || {};
  return table && `${schema}.${table}`;
}

function placeIn(
  scan: PlanNode | undefined,
  expression: Expression | undefined,
): number | undefined {
  return expression?.type === 'BOUND_REF'
    ? scan?.column_indexes?.[expression.index ?? 0]?.index
    : undefined;
}
