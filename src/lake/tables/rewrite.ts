// Copies rows from some data files into new ones, without running any of the user's SQL. This
// removes a source file's rows from the data files that it shares with others, and compacts small
// files.

import * as z from 'zod';
import { any, sql } from '../../duckdb/sql.ts';
import { TableColumn } from '../../pipeline/compiled.ts';
import { layerOf } from '../../pipeline/names.ts';
import { objectKeysOf } from '../../storage/object-store.ts';
import { batches } from '../tasks/batches.ts';
import { perform, together } from '../tasks/planning.ts';
import type { Planner, TaskKind, TaskSizes } from '../tasks/task.ts';
import { readDataFiles, writeDataFiles } from './data-files.ts';
import { allFiles, type Segments, splitByArrivals } from './file-list.ts';
import { DataFile, type FileList, type LoadedFile, type Manifest } from './manifest.ts';

const Rewrite = z.object({
  target: z.object({
    table: z.string(),
    columns: z.array(TableColumn),
    partitionBy: z.array(z.string()),
    fileRows: z.int(),
  }),
  objectKeys: z.array(z.string()),
  /** Ranges of `_order` to leave out. */
  without: z.array(z.object({ firstOrder: z.string(), endOrder: z.string() })),
});

/** Copies the rows of some data files into new ones. */
export const rewriteTask: TaskKind<z.infer<typeof Rewrite>, DataFile[]> = {
  name: 'rewrite',
  spec: Rewrite,
  result: z.array(DataFile),
  async execute({ target, objectKeys, without }, workspace) {
    const dropped = without.map(
      ({ firstOrder, endOrder }) =>
        sql`_order >= ${BigInt(firstOrder)} AND _order < ${BigInt(endOrder)}`,
    );
    const rows = sql`SELECT * FROM (${readDataFiles(workspace.store, target.columns, objectKeys)})
      WHERE NOT ${any(dropped)}`;
    return workspace.session((session) => writeDataFiles(session, workspace, target, rows));
  },
};

/** A bronze table's or quarantine's files, without the rows of some source files. */
export async function* planRemoval(
  lake: Segments,
  manifest: Manifest,
  removed: readonly LoadedFile[],
  sizes: TaskSizes,
): Planner<FileList> {
  const gone = new Set(removed.map(({ seq }) => seq));
  const [touched, staying] = await splitByArrivals(lake, manifest.files, [...gone]);
  const shared = (await allFiles(lake, touched)).filter(({ arrivals }) =>
    arrivals?.some((seq) => !gone.has(seq)),
  );
  const groups = batches(shared, (file) => file.rows, 16 * sizes.fileRows);
  const rewritten = yield* together(
    groups.map((files) => planRewrite(manifest, files, removed, sizes)),
  );
  return [...staying, ...rewritten.flat()];
}

/** New data files with the rows of `files`, but for those of the `removed` source files. */
export async function* planRewrite(
  { table, columns, partitionBy }: Manifest,
  files: readonly DataFile[],
  removed: readonly LoadedFile[],
  { fileRows }: TaskSizes,
): Planner<DataFile[]> {
  const held = new Set(files.flatMap((file) => file.arrivals ?? []));
  const without = removed
    .filter(({ seq }) => held.delete(seq))
    .map(({ firstOrder, endOrder }) => ({ firstOrder, endOrder }));
  const written = yield* perform(rewriteTask, layerOf(table), table, {
    target: { table, columns, partitionBy, fileRows },
    objectKeys: objectKeysOf(files),
    without,
  });
  return held.size ? written.map((file) => ({ ...file, arrivals: [...held] })) : written;
}
