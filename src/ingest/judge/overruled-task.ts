import * as z from 'zod';
import { idents, sql } from '../../duckdb/sql.ts';
import type { TaskKind } from '../../lake/tasks/task.ts';
import { Columns, FileRows, matchHash, selectFileRows } from './file-rows.ts';

const Spec = z.object({
  rows: FileRows,
  /** For each of those files. Where two disagree, that of the higher rank wins. */
  files: z.array(z.object({ rank: z.int(), isSuspect: z.boolean(), isRival: z.boolean() })),
  columns: Columns,
  key: z.array(z.string()),
});

/** Files by their place in the spec. */
const Overruled = z.array(z.object({ file: z.int(), rival: z.int() }));

/** Finds the suspects that have a key for which a rival of a higher rank has other values. */
export const overruledTask: TaskKind<z.infer<typeof Spec>, z.infer<typeof Overruled>> = {
  name: 'overruled',
  spec: Spec,
  result: Overruled,
  async execute({ rows, files, columns, key }, workspace) {
    const roles = files.map(
      ({ rank, isSuspect, isRival }, index) => sql`(${[index, rank, isSuspect, isRival]})`,
    );
    const query = sql`
      WITH stated AS (
        SELECT _index AS file,
          ${matchHash(columns.filter(({ name }) => key.includes(name)))} AS key,
          sum(hash(${idents(columns.map(({ name }) => name))})::HUGEINT) AS content
        FROM (${selectFileRows(workspace.store, rows, columns)}) GROUP BY 1, 2),
      ranked AS (FROM stated JOIN (VALUES ${roles}) roles(file, rank, suspect, rival) USING (file)),
      winners AS (
        SELECT key, max({rank: rank, file: file, content: content}) AS last
        FROM ranked WHERE rival GROUP BY key)
      SELECT file, max(last.file) AS rival FROM ranked JOIN winners USING (key)
      WHERE suspect AND last.rank > rank AND last.content <> content GROUP BY file ORDER BY file`;
    return workspace.session((session) => session.rows(query));
  },
};
