import * as z from 'zod';
import type { Session } from '../../duckdb/session.ts';
import { ident, idents, type Sql, sql, tableIdent } from '../../duckdb/sql.ts';
import { CheckReport } from '../../lake/run-record.ts';
import type { TaskKind } from '../../lake/tasks/task.ts';
import { failingRows } from '../../pipeline/check-sql.ts';
import { CompiledCheck } from '../../pipeline/compiled.ts';
import { hideCells } from '../../pipeline/sensitive.ts';
import { inScope, Scope, StoredRows, selectStored } from '../../query/scope.ts';
import { countRows } from '../../transform/stages/stages.ts';

const Check = z.object({
  check: CompiledCheck,
  scope: Scope,
  /** The only rows of the table that can fail, where the others have passed before. */
  newRows: StoredRows.nullable(),
  /** Of a reference: the files that its parent has lost. If a value went too, any row can fail. */
  formerParents: StoredRows.optional(),
  /**
   * Of a key: what is known already, from the way the table was built and from its files'
   * statistics.
   */
  isUnique: z.boolean(),
  isFilled: z.boolean(),
  /**
   * Of a reference: the table has so many rows for each of its parent's that each value is best
   * looked up once.
   */
  hasFewValues: z.boolean().optional(),
});
export type Check = z.infer<typeof Check>;

export const Finding = CheckReport.pick({ files: true, sample: true, latest: true }).extend({
  failing: z.int(),
});
export type Finding = z.infer<typeof Finding>;

const [SAMPLE_ROWS, NAMED_FILES] = [5, 1000];

/** Runs one check. It writes nothing. */
export const checkTask: TaskKind<Check, Finding> = {
  name: 'check',
  spec: Check,
  result: Finding,
  async execute(spec, workspace) {
    const { check, scope, newRows, formerParents } = spec;
    const read = async (rows: StoredRows): Promise<Sql> =>
      sql`(${await selectStored(workspace.lake, rows)})`;
    return inScope(workspace, scope, async (session) => {
      const hasLost =
        formerParents && (await hasLostValue(session, check, await read(formerParents)));
      const rows = newRows && !hasLost ? await read(newRows) : tableIdent(check.table);
      if (check.test.kind === 'freshness')
        return { failing: 0, ...(await latestIn(session, rows, check.test.column)) };
      const failing = await suspectRows(session, rows, spec);
      // Counting reads few columns; the rows themselves are read only for a check that fails.
      const count = await countRows(session, failing);
      return count
        ? { failing: count, ...(await evidenceIn(session, failing, check)) }
        : { failing: 0 };
    });
  },
};

/** Whether a parent's former rows would themselves fail as references to it. */
async function hasLostValue(session: Session, check: CompiledCheck, former: Sql): Promise<boolean> {
  if (check.test.kind !== 'reference') return false;
  const test = { ...check.test, columns: check.test.toColumns };
  return (await countRows(session, failingRows({ ...check, test }, former))) > 0;
}

/** `failingRows`, but for what a cheaper question first rules out. */
async function suspectRows(session: Session, rows: Sql, spec: Check): Promise<Sql> {
  const { check, isFilled, hasFewValues } = spec;
  const { test } = check;
  let { isUnique } = spec;
  if (test.kind === 'key' || test.kind === 'unique') {
    // Distinct hashes prove distinct keys, at 8 bytes a row.
    isUnique ||= !(await session.count(sql`SELECT (SELECT count(*) FROM ${rows}) - count(*)
      FROM (SELECT DISTINCT hash(${idents(test.columns)}) FROM ${rows})`));
  }
  if (test.kind === 'reference' && hasFewValues) {
    const values = sql`(SELECT DISTINCT ${idents(test.columns)} FROM ${rows})`;
    if (!(await countRows(session, failingRows(check, values))))
      return sql`SELECT * FROM ${rows} WHERE false`;
  }
  return failingRows(check, rows, { isUnique, isFilled });
}

export function latestIn(
  session: Session,
  rows: Sql,
  column: string,
): Promise<Pick<Finding, 'latest'>> {
  const latest = sql`strftime(max(${ident(column)})::TIMESTAMP, '%Y-%m-%dT%H:%M:%SZ')`;
  return session.row(sql`SELECT ${latest} AS latest FROM ${rows}`);
}

export async function evidenceIn(
  session: Session,
  failing: Sql,
  { sensitive = [] }: CompiledCheck,
): Promise<Pick<Finding, 'files' | 'sample'>> {
  const rows = await session.rows(
    sql`SELECT * FROM (${failing}) ORDER BY ALL LIMIT ${SAMPLE_ROWS}`,
  );
  // Rows that say which file they are from need no trace, however large the table.
  const hasFile = '_file' in (rows[0] ?? {}) && !sensitive.includes('_file');
  return {
    sample: rows.map((row) => hideCells(row, sensitive)),
    files: hasFile ? await filesIn(session, failing) : undefined,
  };
}

/** The first of the files that some rows have as their `_file`. */
export async function filesIn(session: Session, rows: Sql): Promise<string[]> {
  const files = await session.rows<{ file: string }>(sql`
    SELECT DISTINCT _file::VARCHAR AS file FROM (${rows}) WHERE _file IS NOT NULL
    ORDER BY 1 LIMIT ${NAMED_FILES}`);
  return files.map(({ file }) => file);
}
