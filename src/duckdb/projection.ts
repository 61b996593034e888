import type { Session } from './session.ts';
import { sql } from './sql.ts';

/** A SELECT that only computes columns, and perhaps filters, over one table. */
export interface Projection {
  /** For each column, its place among the table's if it is one of them. */
  sources: (number | undefined)[];
  isFiltered: boolean;
}

/** A node of what `json_serialize_plan` gives. Only the fields that Crisol reads are listed. */
interface PlanNode {
  type: string;
  children?: PlanNode[];
  /** A reference's `index` is into the columns that the scan below reads. */
  expressions?: { type: string; index?: number }[];
  column_indexes?: { index: number }[];
}

/** From the bound plan, since a parse tree does not show what a star or a macro holds, nor which calls aggregate. */
export async function projectionOf(session: Session, text: string): Promise<Projection | undefined> {
  const { json } = await session.row<{ json: string }>(
    sql`SELECT json_serialize_plan(${text}, optimize := false, skip_null := true) AS json`,
  );
  const [root] = (JSON.parse(json) as { plans?: PlanNode[] }).plans ?? [];
  const [below] = root?.type === 'LOGICAL_PROJECTION' ? (root.children ?? []) : [];
  const scan = below?.type === 'LOGICAL_FILTER' ? below.children?.[0] : below;
  if (scan?.type !== 'LOGICAL_GET') return undefined;
  return {
    sources: (root?.expressions ?? []).map(({ type, index = 0 }) =>
      type === 'BOUND_REF' ? scan.column_indexes?.[index]?.index : undefined,
    ),
    isFiltered: scan !== below,
  };
}
