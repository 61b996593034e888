import * as z from 'zod';
import type { Workspace } from '../../src/lake/workspace.ts';
import type { ExecutionState } from '../../src/run/execution.ts';
import { abandon, isOvertaken } from '../../src/run/finish.ts';
import { readLease, releaseLease } from '../../src/run/lease.ts';
import { readSavedError } from '../saved-errors.ts';
import { reportFalseStart, reportRun } from './report.ts';
import { afterRound, shortened } from './rounds.ts';

const LambdaError = z.object({ errorMessage: z.string() });
const ERRORS: Record<string, 'UsageError' | 'RunFailed'> = { UsageError: 'UsageError', CrisolError: 'RunFailed' };

/** After any error that the retries did not get past: records the run, frees the lease and notifies. */
export async function abandonRun(
  workspace: Workspace,
  state: ExecutionState,
  executionArn: string,
): Promise<ExecutionState> {
  const { Error: name = 'Unknown', Cause } = state.caught ?? {};
  const error = ERRORS[name] ?? 'RunBroken';
  // What was caught is a public error, or one of AWS's own.
  const cause = shortened(`${error === 'RunBroken' ? `${name}: ` : ''}${messageIn(Cause ?? '')}`);
  const failed = { next: 'failed', failure: { error, cause } } as const;

  if (state.runId) {
    const message = (await readSavedError(workspace.lake, cause)) ?? cause;
    const record = await abandon(workspace, state.runId, 'failed', message);
    await reportRun(record, [cause]);
    const after = afterRound({ ...state, caught: undefined }, { record, again: isOvertaken(record) });
    return after.next === 'begin' ? after : { ...after, ...failed };
  }
  // Begin may have died with the lease in hand.
  const lease = await readLease(workspace.lake);
  if (lease?.executionArn === executionArn) await releaseLease(workspace.lake, lease.runId);
  // A wrong call is the business of whoever made it.
  if (error !== 'UsageError') await reportFalseStart(`${cause} See ${executionArn}`);
  return { ...state, ...failed };
}

/** The cause of a function's error is JSON, with a stack in it. That of any other is text. */
function messageIn(cause: string): string {
  try {
    return LambdaError.parse(JSON.parse(cause)).errorMessage;
  } catch {
    return cause;
  }
}
