// Runs one task, wherever it is called. `KINDS` lists every kind of task that a planner may ask
// for.

import { SqlError } from '../../duckdb/session.ts';
import { CrisolError, isDiskFull } from '../../errors.ts';
import { JUDGE_TASKS } from '../../ingest/judge/judge-arrivals.ts';
import { stageTask } from '../../ingest/landing/stage-task.ts';
import { migrateTask } from '../../ingest/migrate-format-1.ts';
import { READ_TASKS } from '../../ingest/read/plan-reads.ts';
import { resultKeyOf } from '../../lake/object-keys.ts';
import { compareTask } from '../../lake/tables/compare.ts';
import { explainDamage } from '../../lake/tables/damaged-files.ts';
import { isSegment } from '../../lake/tables/file-list.ts';
import type { FileKeys } from '../../lake/tables/manifest.ts';
import { rewriteTask } from '../../lake/tables/rewrite.ts';
import { type TaskKind, type TaskOutcome, TaskPending } from '../../lake/tasks/task.ts';
import type { Workspace } from '../../lake/tasks/workspace.ts';
import { DISPOSABLE } from '../../storage/object-store.ts';
import { mediumOf } from '../../storage/open-store.ts';
import { STRATEGIES } from '../../transform/choose-strategy.ts';
import { checkTask } from '../audit/check-task.ts';
import { evidenceTask } from '../audit/cluster-check.ts';
import { filesBehindTask } from '../audit/files-behind.ts';
import { StoredResult, StoredTask } from './stored-task.ts';

const KINDS: readonly TaskKind<unknown, unknown>[] = [
  stageTask,
  migrateTask,
  ...READ_TASKS,
  ...JUDGE_TASKS,
  rewriteTask,
  compareTask,
  ...STRATEGIES.flatMap(({ tasks }) => tasks),
  checkTask,
  evidenceTask,
  filesBehindTask,
];

const MORE_MEMORY = 'Raise --memory, or the memory of the deployed functions.';
const SEE_HIDDEN =
  'To see the message, publish its inputs (as with --layer bronze), and give its SQL to ' +
  '"crisol query".';

/**
 * Runs a task and stores its outcome. A user's error is an outcome; what is thrown is worth another
 * try. A pending task has no outcome yet, and is to be run again after a pause.
 */
export async function execute(
  workspace: Workspace,
  taskKey: string,
): Promise<TaskOutcome | { status: 'pending' }> {
  const { lake } = workspace;
  const [task, earlier] = await Promise.all([
    readTask(workspace, taskKey),
    lake.getJson(resultKeyOf(taskKey), StoredResult),
  ]);
  if (earlier) return earlier.outcome;
  const kind = KINDS.find(({ name }) => name === task.kind);
  if (!kind)
    throw new CrisolError(
      `This version of Crisol has no "${task.kind}" task. ` +
        'Run again once the deployment is complete.',
    );
  const started = performance.now();
  const outcome = await kind.execute(kind.spec.parse(task.spec), workspace).then(
    (result): TaskOutcome => ({ status: 'done', result }),
    (error: unknown) => (error instanceof TaskPending ? null : outcomeOf(error, task, workspace)),
  );
  if (!outcome) return { status: 'pending' };
  return storeResult(workspace, taskKey, {
    runId: task.runId,
    seconds: (performance.now() - started) / 1000,
    outcome,
  });
}

/** For a task whose process kept dying. The planner splits it where it can. */
export async function giveUp(
  workspace: Workspace,
  taskKey: string,
  message: string,
): Promise<TaskOutcome> {
  const { runId, label } = await readTask(workspace, taskKey);
  const outcome = {
    status: 'exhausted',
    message: `${label} ran out of memory or time (${message}). ${MORE_MEMORY}`,
  } as const;
  return storeResult(workspace, taskKey, { runId, seconds: 0, outcome });
}

async function readTask({ lake }: Workspace, taskKey: string): Promise<StoredTask> {
  const task = await lake.getJson(taskKey, StoredTask);
  if (!task)
    throw new CrisolError(
      'This task belongs to a run that has ended, or that another run took over.',
    );
  return task;
}

async function storeResult(
  { lake, store }: Workspace,
  taskKey: string,
  result: StoredResult,
): Promise<TaskOutcome> {
  const objectKey = resultKeyOf(taskKey);
  if ((await store.putIfAbsent(objectKey, JSON.stringify(result), DISPOSABLE)) === 'created')
    return result.outcome;
  return ((await lake.getJson(objectKey, StoredResult)) ?? result).outcome;
}

/** Every text and segment in a task's spec, among which are the data files that it reads. */
function textsIn(spec: unknown): FileKeys {
  if (typeof spec === 'string' || isSegment(spec)) return [spec];
  return spec && typeof spec === 'object' ? Object.values(spec).flatMap(textsIn) : [];
}

async function outcomeOf(
  thrown: unknown,
  { label, spec }: StoredTask,
  { lake, store }: Workspace,
): Promise<TaskOutcome> {
  const error = (await explainDamage(thrown, lake, textsIn(spec))) ?? thrown;
  if (error instanceof CrisolError) return { status: 'failed', message: error.message };
  // A smaller task needs less scratch space, but would not help a lake that is full.
  const isOfScratch = isDiskFull(error) && !mediumOf(store.root).canFillUp;
  if (isOfScratch || (error instanceof SqlError && error.hasFilledScratch)) {
    return {
      status: 'exhausted',
      message: `${label} ran out of scratch space. Give the temporary folder more room.`,
    };
  }
  if (!(error instanceof SqlError) || isDiskFull(error) || error.mayPass) throw error;
  if (error.kind === 'Out of Memory')
    return { status: 'exhausted', message: `${label} ran out of memory. ${MORE_MEMORY}` };
  const cause = error.reason.trim().replace(/\.?$/, '.');
  const fix =
    error.kind === 'Conversion'
      ? 'Use TRY_CAST and a rule to send such rows to quarantine, or mend the file.'
      : 'Mend its SQL or the data.';
  const more = error.isHidden ? ` ${SEE_HIDDEN}` : '';
  return { status: 'failed', message: `${label}: ${cause} ${fix}${more}` };
}
