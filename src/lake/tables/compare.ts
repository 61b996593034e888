// Compares two states of a table as multisets. The old rows get the sign -1 and the new ones +1;
// equal rows are summed, and whatever does not cancel is the change. Files that both states share
// are not read.

import * as z from 'zod';
import { type Column, type Session, SqlError } from '../../duckdb/session.ts';
import { ident, idents, type Sql, sql } from '../../duckdb/sql.ts';
import { fingerprint } from '../../fingerprint.ts';
import { TableColumn } from '../../pipeline/compiled.ts';
import type { Layer } from '../../pipeline/names.ts';
import { perform, TaskExhaustedError } from '../tasks/planning.ts';
import type { Planner, TaskKind } from '../tasks/task.ts';
import { damagedFiles } from './damaged-files.ts';
import { readDataFiles } from './data-files.ts';
import { allKeys, difference, keysOf, type Segments } from './file-list.ts';
import { FileKeys, FileList, type Manifest, rowsIn } from './manifest.ts';

/** No table's column can have this name. */
export const SIGN: Sql = ident('#sign');

/** The rows of `after` with `SIGN` 1, and those of `before` with -1. */
export function signedRows(names: readonly string[], before: Sql, after: Sql): Sql {
  return sql`SELECT ${idents(names)}, -1 AS ${SIGN} FROM (${before})
    UNION ALL SELECT ${idents(names)}, 1 FROM (${after})`;
}

/**
 * What is left of signed rows once equal ones cancel out. `SIGN` is how many were added, or removed
 * if negative.
 */
export function netChange(names: readonly string[], signed: Sql): Sql {
  return sql`SELECT ${idents(names)}, sum(${SIGN})::BIGINT AS ${SIGN} FROM (${signed})
    GROUP BY ${idents(names)} HAVING sum(${SIGN}) <> 0`;
}

const Comparison = z.object({
  columns: z.array(TableColumn),
  before: FileKeys,
  after: FileKeys,
  /** Files that will be published again if the rows are the same, and so must be sound. */
  toKeep: FileList,
});

/** Whether two sets of data files hold the same rows. Files that are missing or damaged do not. */
export const compareTask: TaskKind<z.infer<typeof Comparison>, boolean> = {
  name: 'compare',
  spec: Comparison,
  result: z.boolean(),
  async execute({ columns, before, after, toKeep }, workspace) {
    const { store, lake } = workspace;
    const names = columns.map(({ name }) => name);
    const signed = signedRows(
      names,
      readDataFiles(store, columns, await allKeys(lake, before)),
      readDataFiles(store, columns, await allKeys(lake, after)),
    );
    try {
      return await workspace.session(
        async (session) =>
          (await cancelOut(session, names, signed)) &&
          !(await damagedFiles(session, lake, { columns, files: toKeep })).length,
      );
    } catch (error) {
      // Whatever the cause, "they differ" is safe: it only makes more work.
      if (error instanceof SqlError) return false;
      throw error;
    }
  },
};

async function cancelOut(
  session: Session,
  names: readonly string[],
  signed: Sql,
): Promise<boolean> {
  // A hash can prove a difference cheaply, but never that there is none.
  const hashesDiffer = sql`SELECT (sum(hash(${idents(names)})::HUGEINT * ${SIGN}) <> 0)::INTEGER
    FROM (${signed})`;
  if (await session.count(hashesDiffer)) return false;
  return (await session.count(sql`SELECT count(*) FROM (${netChange(names, signed)})`)) === 0;
}

/**
 * Whether two states of a table have the same rows, in these columns or else in all. When in doubt,
 * they differ.
 */
export async function* planComparison(
  lake: Segments,
  layer: Layer,
  before: Manifest | undefined,
  after: Manifest,
  names: readonly string[] | null = null,
  toKeep: FileList = [],
): Planner<boolean> {
  const used = ({ columns }: Manifest): Column[] =>
    columns.filter(({ name }) => !names || names.includes(name));
  if (
    !before ||
    rowsIn(before.files) !== rowsIn(after.files) ||
    fingerprint(used(before)) !== fingerprint(used(after))
  )
    return false;

  const spec = {
    columns: used(after),
    before: keysOf(await difference(lake, before.files, after.files)),
    after: keysOf(await difference(lake, after.files, before.files)),
    toKeep,
  };
  if (!spec.columns.length || !spec.after.length) return true;
  try {
    return yield* perform(compareTask, layer, after.table, spec);
  } catch (error) {
    if (error instanceof TaskExhaustedError) return false;
    throw error;
  }
}

/**
 * A rebuilt table keeps its old files if they are sound and have the same rows and layout, so that
 * nothing downstream runs.
 */
export async function* planCutOff(
  lake: Segments,
  layer: Layer,
  before: Manifest | undefined,
  rebuilt: Manifest,
): Planner<Manifest> {
  if (!before || String(before.partitionBy) !== String(rebuilt.partitionBy)) return rebuilt;
  return (yield* planComparison(lake, layer, before, rebuilt, null, before.files))
    ? { ...rebuilt, files: before.files }
    : rebuilt;
}
