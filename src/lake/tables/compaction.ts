// Merges small data files in tiers, so that a table stays quick to read, and yet a row is copied
// only a few times in its life. Once a partition has too many small files, the newest are merged,
// back to the oldest that is at most a quarter of the result. With files of one row each:
//
//   17 × 1  →  17        17, 16 × 1  →  17, 16        17, 16, 15, 14, 13 × 1  →  75
//
// Only neighbours in the manifest are merged, which is the order in which they were written. So
// where a key or a date rises with time, the files' ranges stay apart, and still rule files out.

import { groupBy } from '../../group-by.ts';
import { LAYERS, layerOf } from '../../pipeline/names.ts';
import { objectKeysOf } from '../../storage/object-store.ts';
import type { Draft } from '../releases/draft.ts';
import { batches } from '../tasks/batches.ts';
import { together } from '../tasks/planning.ts';
import type { Planner, TaskSizes } from '../tasks/task.ts';
import { FILES_IN_A_TASK, isSegment, pagesOf, type Segments, withoutFiles } from './file-list.ts';
import { type DataFile, type FileList, rowsIn } from './manifest.ts';
import { planRewrite } from './rewrite.ts';

/** How many times as large as its oldest part a merged file should be. */
const GROWTH = 4;

/**
 * Compacts the tables that a run has changed. It comes last, so that the tables and checks that
 * read them have met only the files that really came or went.
 */
export async function* planCompaction(draft: Draft, sizes: TaskSizes): Planner<void> {
  const changed = Object.keys(draft.tables).filter(
    (table) => draft.tables[table]?.manifest !== draft.base?.tables[table]?.manifest,
  );
  // The tasks of one wave must be of one layer.
  for (const layer of LAYERS) {
    const tables = changed.filter((table) => layerOf(table) === layer);
    yield* together(tables.map((table) => compact(draft, table, sizes)));
  }
}

async function* compact(draft: Draft, table: string, sizes: TaskSizes): Planner<void> {
  const manifest = await draft.manifestOf(table);
  const merges = mergesAmong(await crowdedFiles(draft.lake, manifest?.files ?? [], sizes), sizes);
  if (!manifest || !merges.length) return;
  const merged = yield* together(
    batches(merges, rowsIn, sizes.fileRows).map((some) =>
      planRewrite(manifest, some.flat(), [], sizes),
    ),
  );
  const staying = await withoutFiles(draft.lake, manifest.files, objectKeysOf(merges.flat()));
  draft.putSameRows({ ...manifest, files: [...staying, ...merged.flat()] });
}

/** The small files of the partitions that have too many. Past a limit, the rest must wait. */
async function crowdedFiles(
  lake: Segments,
  list: FileList,
  { fileRows, smallFiles }: TaskSizes,
): Promise<DataFile[]> {
  async function* small(): AsyncGenerator<DataFile[]> {
    const parts = list.filter((part) => !isSegment(part) || part.fewestRows < fileRows / 2);
    for await (const page of pagesOf(lake, parts))
      yield page.filter(({ rows }) => rows < fileRows / 2);
  }
  const counts = new Map<string, number>();
  for await (const page of small())
    for (const name of page.map(partitionOf)) counts.set(name, (counts.get(name) ?? 0) + 1);
  const crowded = [...counts].filter(([, count]) => count > smallFiles);
  const chosen = new Map(batches(crowded, ([, count]) => count, FILES_IN_A_TASK)[0]);
  const files: DataFile[] = [];
  for await (const page of chosen.size ? small() : []) {
    files.push(...page.filter((file) => chosen.has(partitionOf(file))));
    if (files.length >= FILES_IN_A_TASK) break;
  }
  return files;
}

function partitionOf({ partition }: DataFile): string {
  return JSON.stringify(partition);
}

/** Groups of files, each of which is to become one. */
export function mergesAmong(
  files: readonly DataFile[],
  { fileRows, smallFiles }: Pick<TaskSizes, 'fileRows' | 'smallFiles'>,
): DataFile[][] {
  const small = files.filter((file) => file.rows < fileRows / 2);
  return [...groupBy(small, partitionOf).values()]
    .filter(({ length }) => length > smallFiles)
    .flatMap((crowded) => {
      // Where no file is small enough, just so many are merged that the limit is kept.
      const first = crowded
        .slice(0, smallFiles)
        .findIndex((file, at) => GROWTH * file.rows <= rowsIn(crowded.slice(at)));
      return batches(
        crowded.slice(first < 0 ? smallFiles - 1 : first),
        ({ rows }) => rows,
        fileRows,
      );
    })
    .filter(({ length }) => length > 1);
}
