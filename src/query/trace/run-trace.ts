import type { Session } from '../../duckdb/session.ts';
import { expression, ident, sql, tableIdent } from '../../duckdb/sql.ts';
import { UsageError } from '../../errors.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import type { LakeView } from '../lake-view.ts';
import { syntaxError } from '../read-only-query.ts';
import { manifestIn, readsOf } from '../release-scope.ts';
import { Result } from '../result.ts';
import { explainFailure, runQuery } from '../run-query.ts';
import { followRows, type Trail } from './follow-rows.ts';
import { sourceRows } from './source-rows.ts';
import { planTrace } from './trace-plan.ts';

export interface TraceRequest {
  /** A table or view, such as `gold.sales_monthly`. */
  table: string;
  /** A condition in SQL that chooses its rows. */
  where: string;
  /** Also give the rows that were only looked up. */
  lookups?: boolean;
}

export interface TraceNotes extends Omit<Trail, 'found'> {
  /** How many rows of the table meet the condition. */
  matched: number;
  /** The stale tables on the way. They may have been built from other rows than those given. */
  stale: string[];
}

/** Traces the rows of a release that meet a user's condition. */
export async function runTrace(
  workspace: Workspace,
  session: Session,
  view: LakeView,
  { table: given, where, lookups = false }: TraceRequest,
): Promise<TraceNotes & { result: Result }> {
  const name = given.toLowerCase();
  const text = await selectWhere(session, name, where);
  const { result: chosen } = await runQuery(workspace, session, view, text);
  const { lake, release, pipeline } = view;
  const table = pipeline?.tables.find((candidate) => candidate.name === name);
  if (!release || !pipeline || !table)
    throw new UsageError(`${given} is not made from source files, so it cannot be traced.`);

  const plan = await planTrace(readsOf([table]), { ...release, pipeline }, (input) =>
    manifestIn(lake, release, input),
  );
  const columns = chosen.columns.map((column) => column.name);
  const start = {
    name,
    rows: chosen.select(chosen.columns.map((one) => sql`${one.value} AS ${ident(one.name)}`)),
    derivation:
      table.kind === 'view' ? { sql: sql`FROM ${tableIdent(name)}`.text, columns } : undefined,
  };
  try {
    const { found, ...notes } = await followRows(workspace, session, plan, start, {
      withLookups: lookups,
    });
    const rows = await sourceRows(session, lake, plan.scope, found, lookups);
    return {
      result: await Result.of(session, rows, ['cells']),
      matched: chosen.rowCount,
      ...notes,
      stale: Object.keys(plan.scope.tables).filter((input) => release.tables[input]?.stale),
    };
  } catch (error) {
    throw await explainFailure(error, view, text);
  }
}

/** Only an expression parses both bare and in parentheses: it can neither close them nor go on. */
async function selectWhere(session: Session, table: string, where: string): Promise<string> {
  const { text } = sql`SELECT * FROM ${tableIdent(table)} WHERE ${expression(where)}`;
  const fault =
    (await syntaxError(session, `SELECT 1 WHERE ${where}`)) ??
    (await syntaxError(session, `SELECT 1 WHERE ${expression(where).text}`));
  if (fault)
    throw new UsageError(
      `The condition is not valid SQL: ${fault}. Write it as after WHERE: --where "city = 'Lyon'"`,
    );
  return text;
}
