import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import * as z from 'zod';
import type { Session } from '../../duckdb/session.ts';
import { type Sql, sql } from '../../duckdb/sql.ts';
import { SIGN } from '../../lake/tables/compare.ts';
import { parquetIn } from '../../lake/tables/data-files.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { DISPOSABLE } from '../../storage/object-store.ts';

/** A Parquet file with just the rows that an update removed and added, each with its `SIGN`. */
export const ChangeFile = z.object({ objectKey: z.string(), rows: z.int() });
export type ChangeFile = z.infer<typeof ChangeFile>;

/** Each signed row as many times as it was added or, with a `direction` of -1, removed. */
export function copiesIn(signed: Sql, direction = 1): Sql {
  return sql`SELECT * EXCLUDE (${SIGN}, "#copy")
    FROM (SELECT *, unnest(range(${SIGN} * ${direction})) AS "#copy" FROM (${signed}))`;
}

export function readChangeFile({ store }: Workspace, { objectKey }: ChangeFile): Sql {
  return sql`SELECT * FROM ${parquetIn([store.locate(objectKey)])}`;
}

export function writeChangeFile(
  session: Session,
  workspace: Workspace,
  prefix: string,
  signed: Sql,
): Promise<ChangeFile> {
  const objectKey = `${prefix}${randomUUID()}.parquet`;
  return workspace.withScratch(async (folder) => {
    const path = join(folder, 'change.parquet');
    const rows = await session.count(sql`COPY (${signed}) TO ${path} (FORMAT parquet)`);
    await workspace.store.moveIn(objectKey, path, DISPOSABLE);
    return { objectKey, rows };
  });
}
