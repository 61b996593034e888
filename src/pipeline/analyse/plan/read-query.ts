import type { Session } from '../../../duckdb/session.ts';
import type { Query } from '../tree/query.ts';
import { type PlanExpression, type PlanOperator, planOf, UnknownOperator } from './plan.ts';
import { readOperators, tableOf } from './read-operator.ts';

/**
 * Binds one SELECT in a session that has its tables, views and macros, and reads it into a `Query`.
 * `names` are those of its columns.
 *
 * Binding turns `getvariable` into the session's value. So the query, and all that is proved of it,
 * holds only for those values.
 */
export async function readQuery(
  session: Session,
  text: string,
  names: readonly string[],
): Promise<Query> {
  const plan = await planOf(session, text);
  if (typeof plan === 'string') {
    const unknown = 'SQL whose plan DuckDB does not give';
    return { kind: 'opaque', unknown, names, reads: new Map(), calls: [], hasSample: false };
  }
  const found = { names, ...inventoryOf(plan) };
  try {
    return { ...found, kind: 'known', root: readOperators(plan) };
  } catch (error) {
    if (!(error instanceof UnknownOperator)) throw error;
    return { ...found, kind: 'opaque', unknown: error.message };
  }
}

/** It visits every object of the plan, so it misses nothing below an operator that is not known. */
function inventoryOf(plan: PlanOperator): Pick<Query, 'reads' | 'calls' | 'hasSample'> {
  const reads = new Map<string, string[]>();
  const calls = new Map<string, Query['calls'][number]>();
  let hasSample = false;
  const visit = (node: Partial<PlanOperator & PlanExpression>): void => {
    if (node.type === 'LOGICAL_GET' && node.name === 'seq_scan') {
      const columns = (node.column_indexes ?? []).flatMap(({ index }) => node.names?.[index] ?? []);
      reads.set(tableOf(node), [...new Set([...(reads.get(tableOf(node)) ?? []), ...columns])]);
    } else if (node.name && (node.expression_class || node.type === 'LOGICAL_GET')) {
      const arity = node.children?.length ?? 0;
      calls.set(`${node.name}/${arity}`, { name: node.name, arity });
    }
    hasSample ||= 'sample_options' in node;
    for (const child of Object.values(node))
      if (child && typeof child === 'object') visit(child as typeof node);
  };
  visit(plan as Parameters<typeof visit>[0]);
  return { reads, calls: [...calls.values()], hasSample };
}
