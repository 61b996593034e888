import type { Column, Session } from '../../duckdb/session.ts';
import { expression, ident, join, type Sql, sql, tableIdent } from '../../duckdb/sql.ts';
import { UsageError } from '../../errors.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import type { LakeView } from '../lake-view.ts';
import { syntaxError } from '../read-only-query.ts';
import { manifestIn, readsOf } from '../release-scope.ts';
import { Result } from '../result.ts';
import { explainFailure, runQuery } from '../run-query.ts';
import { type FoundRows, followRows, type Trail } from './follow-rows.ts';
import { planTrace, type TracePlan } from './trace-plan.ts';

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

/** What a row in quarantine has in place of its cells. */
const CONTENTS = ['_raw', '_reasons'];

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
    return {
      result: await Result.of(session, sourceRows(found, plan, lookups), ['cells']),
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

/** Each row once, in the order of its source. A row that counts anywhere is no look-up. */
function sourceRows(found: readonly FoundRows[], { scope }: TracePlan, withLookups: boolean): Sql {
  const parts = found.map(({ table, source, rows, isLookup }) => {
    const cells = (scope.tables[table]?.columns ?? [])
      .filter(({ name }) => !name.startsWith('_') || CONTENTS.includes(name))
      .map((column) => sql`${ident(column.name)} := ${asJson(column)}`);
    return sql`SELECT ${source}, _file, _sheet, _row, to_json(struct_pack(${cells})), ${isLookup}, _order
      FROM (${rows})`;
  });
  const none = sql`SELECT '', '', '', 0, '{}'::JSON, false, 0 WHERE false`;
  return sql`
    SELECT source, file, sheet, "row"::INTEGER AS "row", cells ${withLookups ? sql`, lookup` : sql``}
    FROM (${join([none, ...parts], sql` UNION ALL `)}) AS found(source, file, sheet, "row", cells, lookup, _order)
    QUALIFY row_number() OVER (PARTITION BY source, _order ORDER BY lookup) = 1
    ORDER BY lookup, source, _order`;
}

/** As `query` gives it: whatever JSON's numbers could round is text. */
function asJson({ name, type }: Column): Sql {
  const isNative = ['BOOLEAN', 'DOUBLE', 'VARCHAR[]'].includes(type);
  return isNative ? ident(name) : sql`${ident(name)}::VARCHAR`;
}
