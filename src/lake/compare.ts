import * as z from 'zod';
import type { Column } from '../duckdb/session.ts';
import { ident, idents, type Sql, sql } from '../duckdb/sql.ts';
import { fingerprint } from '../fingerprint.ts';
import { TableColumn } from '../pipeline/compiled.ts';
import type { Layer } from '../pipeline/names.ts';
import { readDataFiles } from './data-files.ts';
import { filesOnlyIn, type Manifest, rowsIn } from './manifest.ts';
import { perform, TaskExhaustedError } from './planning.ts';
import type { Planner, TaskKind } from './task.ts';

/** No table's column can have this name. */
export const SIGN: Sql = ident('#sign');

/** The rows of `after` with `SIGN` 1, and those of `before` with -1. */
export function signedRows(names: readonly string[], before: Sql, after: Sql): Sql {
  return sql`SELECT ${idents(names)}, -1 AS ${SIGN} FROM (${before}) UNION ALL SELECT ${idents(names)}, 1 FROM (${after})`;
}

/** What is left of signed rows once equal ones cancel out. `SIGN` is how many were added, or removed if negative. */
export function netChange(names: readonly string[], signed: Sql): Sql {
  return sql`SELECT ${idents(names)}, sum(${SIGN})::BIGINT AS ${SIGN} FROM (${signed}) GROUP BY ${idents(names)} HAVING sum(${SIGN}) <> 0`;
}

const Comparison = z.object({ columns: z.array(TableColumn), before: z.array(z.string()), after: z.array(z.string()) });

/** Whether two sets of data files hold the same rows. */
export const compareTask: TaskKind<z.infer<typeof Comparison>, boolean> = {
  name: 'compare',
  spec: Comparison,
  result: z.boolean(),
  async execute({ columns, before, after }, workspace) {
    const names = columns.map(({ name }) => name);
    const signed = signedRows(
      names,
      readDataFiles(workspace.store, columns, before),
      readDataFiles(workspace.store, columns, after),
    );
    return (await workspace.database()).session(async (session) => {
      // A hash can prove a difference cheaply, but never that there is none.
      if (
        await session.count(sql`SELECT (sum(hash(${idents(names)})::HUGEINT * ${SIGN}) <> 0)::INTEGER FROM (${signed})`)
      )
        return false;
      return (await session.count(sql`SELECT count(*) FROM (${netChange(names, signed)})`)) === 0;
    });
  },
};

/** Whether two states of a table have the same rows, in these columns or else in all. When in doubt, they differ. */
export async function* planComparison(
  layer: Layer,
  before: Manifest | undefined,
  after: Manifest,
  names: readonly string[] | null = null,
): Planner<boolean> {
  const used = ({ columns }: Manifest): Column[] => columns.filter(({ name }) => !names || names.includes(name));
  if (!before || rowsIn(before.files) !== rowsIn(after.files) || fingerprint(used(before)) !== fingerprint(used(after)))
    return false;
  const keysOf = (a: Manifest, b: Manifest): string[] => filesOnlyIn(a.files, b.files).map((file) => file.objectKey);
  const spec = { columns: used(after), before: keysOf(before, after), after: keysOf(after, before) };
  if (!spec.columns.length || !spec.after.length) return true;
  try {
    return yield* perform(compareTask, layer, after.table, spec);
  } catch (error) {
    if (error instanceof TaskExhaustedError) return false;
    throw error;
  }
}

/** A rebuilt table keeps its old files if it has the same rows and layout, so that nothing downstream runs. */
export async function* planCutOff(layer: Layer, before: Manifest | undefined, rebuilt: Manifest): Planner<Manifest> {
  if (!before || String(before.partitionBy) !== String(rebuilt.partitionBy)) return rebuilt;
  return (yield* planComparison(layer, before, rebuilt)) ? { ...rebuilt, files: before.files } : rebuilt;
}
