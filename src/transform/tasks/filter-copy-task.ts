import pLimit from 'p-limit';
import * as z from 'zod';
import type { Session } from '../../duckdb/session.ts';
import { join, type Sql, sql } from '../../duckdb/sql.ts';
import { tablePrefix } from '../../lake/object-keys.ts';
import { SIGN } from '../../lake/tables/compare.ts';
import { newFileName, readDataFiles, writeDataFiles } from '../../lake/tables/data-files.ts';
import { allFiles } from '../../lake/tables/file-list.ts';
import { type DataFile, FileList, filesOnlyIn, rowsIn } from '../../lake/tables/manifest.ts';
import { batches } from '../../lake/tasks/batches.ts';
import type { TaskKind } from '../../lake/tasks/task.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { inScope } from '../../query/scope.ts';
import { applyRules, fickleRule, named, passing } from '../stages/stages.ts';
import { ChangeFile, copiesIn, readChangeFile, writeChangeFile } from './change-file.ts';
import { sidesAsSegments, TableSpec, targetsOf } from './table-spec.ts';

const FilterCopy = TableSpec.extend({
  /** Of the input. */
  files: FileList,
  /** The input's change, and where to leave this table's. */
  change: z.object({ file: ChangeFile, prefix: z.string() }).optional(),
});
export type FilterCopy = z.infer<typeof FilterCopy>;

const Filtered = z.object({
  kept: FileList,
  quarantined: FileList,
  /** How many of the input's files needed no filtering. */
  copied: z.int(),
  changeFile: ChangeFile.optional(),
});
export type Filtered = z.infer<typeof Filtered>;

const FILES_IN_STATEMENT = 64;

/** Copies each of some input files in which no row breaks a rule, and filters the others. */
export const filterCopyTask: TaskKind<FilterCopy, Filtered> = {
  name: 'filter-copy',
  spec: FilterCopy,
  result: Filtered,
  async execute(spec, workspace) {
    return inScope(workspace, { ...spec.scope, tables: {} }, async (session) => {
      const rowsOf = (files: readonly DataFile[]): Sql =>
        readDataFiles(
          workspace.store,
          spec.columns,
          files.map((file) => file.objectKey),
        );
      const files = await allFiles(workspace.lake, spec.files);
      const mixed = await filesWithBrokenRules(session, spec, files, rowsOf);
      const { kept, quarantined } = mixed.length
        ? await filter(session, workspace, spec, rowsOf(mixed))
        : { kept: [], quarantined: [] };
      if (rowsIn(kept) + rowsIn(quarantined) !== rowsIn(mixed)) throw fickleRule(spec.table);
      const copies = await pLimit(16).map(filesOnlyIn(files, mixed), (file) =>
        copy(workspace, spec.table, file),
      );
      return {
        ...(await sidesAsSegments(workspace, spec, { kept: [...copies, ...kept], quarantined })),
        copied: copies.length,
        changeFile: await passChange(session, workspace, spec),
      };
    });
  },
};

/**
 * Each file is read by itself, so that a rule sees no column but the table's, and the first row
 * that breaks one ends the search.
 */
async function filesWithBrokenRules(
  session: Session,
  { table, recipe }: FilterCopy,
  files: readonly DataFile[],
  rowsOf: (files: readonly DataFile[]) => Sql,
): Promise<DataFile[]> {
  const found = new Set<string>();
  for (const batch of recipe.rules.length ? batches(files, () => 1, FILES_IN_STATEMENT) : []) {
    const looks = batch.map(
      (file) =>
        sql`(SELECT ${file.objectKey} AS _object_key FROM ${named(table, rowsOf([file]))} WHERE ${passing(recipe.rules)} IS NOT TRUE LIMIT 1)`,
    );
    for (const row of await session.rows<{ _object_key: string }>(join(looks, sql` UNION ALL `)))
      found.add(row._object_key);
  }
  return files.filter((file) => found.has(file.objectKey));
}

async function filter(
  session: Session,
  workspace: Workspace,
  spec: FilterCopy,
  rows: Sql,
): Promise<Record<'kept' | 'quarantined', DataFile[]>> {
  const { kept, quarantined } = applyRules(spec.table, spec.recipe, rows);
  const targets = targetsOf(spec);
  return {
    kept: await writeDataFiles(session, workspace, { ...targets.kept, perThread: true }, kept),
    quarantined: quarantined
      ? await writeDataFiles(session, workspace, targets.quarantined, quarantined)
      : [],
  };
}

/**
 * A hard link in a folder, and a copy within S3 in a bucket. Either way, each table's folder stands
 * alone.
 */
async function copy(
  { store }: Workspace,
  table: string,
  { arrivals: _, ...file }: DataFile,
): Promise<DataFile> {
  const objectKey = `${tablePrefix(table)}${newFileName()}.parquet`;
  await store.copy(file.objectKey, objectKey);
  return { ...file, objectKey, partition: {}, copyOf: file.objectKey };
}

async function passChange(
  session: Session,
  workspace: Workspace,
  spec: FilterCopy,
): Promise<ChangeFile | undefined> {
  if (!spec.change) return undefined;
  const { table, recipe, change } = spec;
  const passes = (sign: number): Sql => {
    const rows = copiesIn(readChangeFile(workspace, change.file), sign);
    return sql`SELECT *, ${sign}::BIGINT AS ${SIGN} FROM (${applyRules(table, recipe, rows).kept})`;
  };
  return writeChangeFile(
    session,
    workspace,
    change.prefix,
    sql`${passes(-1)} UNION ALL ${passes(1)}`,
  );
}
