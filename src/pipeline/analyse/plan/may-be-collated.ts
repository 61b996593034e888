import type { Session } from '../../../duckdb/session.ts';
import type { Sql } from '../../../duckdb/sql.ts';
import { planOf } from './plan.ts';

/** Whether a column of this plain SELECT has a collation. True where DuckDB cannot say. */
export async function mayBeCollated(session: Session, select: Sql): Promise<boolean> {
  const plan = await planOf(session, select.text);
  return typeof plan === 'string' || /"collation":"[^"]/.test(JSON.stringify(plan.expressions));
}
