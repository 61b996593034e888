import type { ExecutionState } from '../../src/run/drivers/execution.ts';
import type { Finished } from '../../src/run/lifecycle/finish.ts';
import { setting } from '../settings.ts';
import { publicSummary } from './run-summary.ts';

/** An execution's history is limited. Files that keep arriving will have started another one. */
const MAX_ROUNDS = 10;

/** The state after a run has been recorded: another round, or the end. */
export function afterRound(state: ExecutionState, { record, again }: Finished): ExecutionState {
  const recorded = [...state.recorded, record.runId];
  const isFollowUp = state.isFollowUp || !record.overtaken;
  const ended = {
    ...state,
    runId: undefined,
    wave: undefined,
    failedTasks: undefined,
    recorded,
    isFollowUp,
  };
  if (again && recorded.length < MAX_ROUNDS) return { ...ended, next: 'begin' };
  if (record.status !== 'blocked' && record.status !== 'failed') return { ...ended, next: 'done' };
  const error = record.status === 'blocked' ? 'RunBlocked' : 'RunFailed';
  const cause = [
    ...publicSummary(record, setting('CRISOL_LAKE')),
    ...(state.failedTasks ?? []),
  ].join('\n');
  return { ...ended, next: 'failed', failure: { error, cause: truncateCause(cause) } };
}

/** Well within what a Fail state takes as its cause. */
export function truncateCause(cause: string): string {
  return cause.slice(0, 4000);
}
