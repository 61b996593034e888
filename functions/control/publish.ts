import type { Workspace } from '../../src/lake/tasks/workspace.ts';
import type { ExecutionState } from '../../src/run/drivers/execution.ts';
import { finish } from '../../src/run/lifecycle/finish.ts';
import { reportRun } from './notify.ts';
import { afterRound } from './rounds.ts';
import { runIdOf } from './step.ts';

export async function publishRun(
  workspace: Workspace,
  state: ExecutionState,
): Promise<ExecutionState> {
  const finished = await finish(workspace, runIdOf(state));
  await reportRun(finished.record, state.failedTasks);
  return afterRound(state, finished);
}
