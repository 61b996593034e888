import * as z from 'zod';
import type { Workspace } from '../../src/lake/tasks/workspace.ts';
import type { ExecutionState } from '../../src/run/drivers/execution.ts';
import { abandon } from '../../src/run/lifecycle/finish.ts';
import { readLease, releaseLease } from '../../src/run/lifecycle/lease.ts';
import { readSavedError } from '../saved-errors.ts';
import { reportFailedStart, reportRun } from './notify.ts';
import { afterRound, truncateCause } from './rounds.ts';

const LambdaError = z.object({ errorMessage: z.string() });
const ERRORS: Record<string, 'UsageError' | 'RunFailed'> = {
  UsageError: 'UsageError',
  CrisolError: 'RunFailed',
};

/** Handles an error that outlasted its retries: records the run, frees the lease and notifies. */
export async function abandonRun(
  workspace: Workspace,
  state: ExecutionState,
  executionArn: string,
): Promise<ExecutionState> {
  const { Error: name = 'Unknown', Cause } = state.caught ?? {};
  const error = ERRORS[name] ?? 'RunBroken';
  // What was caught is a public error, or one of AWS's own.
  const cause = truncateCause(
    `${error === 'RunBroken' ? `${name}: ` : ''}${messageIn(Cause ?? '')}`,
  );
  const failed = { next: 'failed', failure: { error, cause } } as const;

  if (state.runId) {
    const message = (await readSavedError(workspace.lake, cause)) ?? cause;
    const record = await abandon(workspace, state.runId, 'failed', message);
    await reportRun(record, [cause]);
    const after = afterRound(
      { ...state, caught: undefined },
      { record, again: record.overtaken === true },
    );
    return after.next === 'begin' ? after : { ...after, ...failed };
  }
  // Begin may have crashed while it held the lease.
  const lease = await readLease(workspace.lake);
  if (lease?.executionArn === executionArn) await releaseLease(workspace.lake, lease.runId);
  // Wrong input is reported only to the caller, by the execution's failure.
  if (error !== 'UsageError') await reportFailedStart(`${cause} See ${executionArn}`);
  return { ...state, ...failed };
}

/** Step Functions gives a function's error as JSON, and any other error as plain text. */
function messageIn(cause: string): string {
  try {
    return LambdaError.parse(JSON.parse(cause)).errorMessage;
  } catch {
    return cause;
  }
}
