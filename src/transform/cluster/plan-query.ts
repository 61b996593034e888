/**
 * Runs one SELECT on the cluster, in three waves of tasks:
 *
 *   list    writes each input's data files into symlink manifests
 *   start   prints the SELECT as Trino's SQL over those, and starts it
 *   wait    is pending until the query ends, and gives the files of its result
 *
 * No task waits. The driver pauses, and runs a pending task again.
 */

import type { Sql } from '../../duckdb/sql.ts';
import { CrisolError } from '../../errors.ts';
import { fingerprint } from '../../fingerprint.ts';
import type { Draft } from '../../lake/releases/draft.ts';
import type { Bindings } from '../../lake/releases/staleness.ts';
import { countOf, FILES_IN_A_TASK, keysOf } from '../../lake/tables/file-list.ts';
import { rowsIn } from '../../lake/tables/manifest.ts';
import { batches } from '../../lake/tasks/batches.ts';
import { perform, together } from '../../lake/tasks/planning.ts';
import type { Planner, TaskSizes } from '../../lake/tasks/task.ts';
import type { Reads, Recipe } from '../../pipeline/compiled.ts';
import type { Layer } from '../../pipeline/names.ts';
import { hasSensitive } from '../../pipeline/sensitive.ts';
import { definitionsOf } from '../../query/scope.ts';
import { builtInput } from '../spec-of.ts';
import type { ClusterRows, InputRows } from './cluster-rows.ts';
import type { ClusterRun } from './cluster-run.ts';
import { listTask } from './list-task.ts';
import { type Input, startTask } from './start-task.ts';
import { waitTask } from './wait-task.ts';

export const QUERY_TASKS = [listTask, startTask, waitTask];

/** Whom the queries are for: a table or a check. */
export interface Job extends Bindings {
  draft: Draft;
  sizes: TaskSizes;
  cluster: ClusterRun;
  layer: Layer;
  label: string;
  reads: Reads;
}

export interface Statement {
  select: Sql;
  recipe?: Recipe;
  /** Earlier results, or rows that stand in for a table's. */
  tables?: Record<string, InputRows>;
}

const MOST_ATTEMPTS = 3;

/** The SQL itself, or its data, made the query fail. */
export class QueryFailedError extends CrisolError {}

export async function* planQuery(job: Job, statement: Statement): Planner<ClusterRows> {
  const { cluster, layer, label, reads } = job;
  const tables: Record<string, InputRows> = {};
  for (const name of Object.keys(reads.tables)) tables[name] = await builtInput(job, label, name);
  const isSensitive = Object.values(tables).some(hasSensitive);
  const inputs = yield* together(
    Object.entries({ ...tables, ...statement.tables }).map(async function* ([name, rows]) {
      return [name, yield* planInput(job, rows)] as const;
    }),
  );
  const start = {
    label,
    text: statement.select.text,
    recipe: statement.recipe,
    definitions: definitionsOf(reads, job),
    inputs: Object.fromEntries(inputs),
    prefix: cluster.prefix,
  };
  for (let attempt = 1; ; attempt++) {
    const { id, columns } = yield* perform(startTask, layer, label, { ...start, attempt });
    const ended = yield* perform(waitTask, layer, label, { label, id, isSensitive });
    if ('files' in ended) return { columns, files: ended.files };
    if (!ended.mayPass || attempt === MOST_ATTEMPTS) throw new QueryFailedError(ended.failure);
  }
}

async function* planInput(
  { cluster, layer, label }: Job,
  { columns, files }: InputRows,
): Planner<Input> {
  const keys = keysOf(files);
  const listPrefix = `${cluster.prefix}lists/${fingerprint(keys)}/`;
  yield* together(
    batches(keys, (part) => countOf([part]), FILES_IN_A_TASK).map((some, index) =>
      perform(listTask, layer, label, { listKey: `${listPrefix}${index}`, files: some }),
    ),
  );
  return { columns, listPrefix, rows: rowsIn(files) };
}
