// The driver behind `run --remote`. The deployed state machine does the work; this starts an
// execution and polls it for progress.

import { setTimeout as sleep } from 'node:timers/promises';
import { SFN, SFNServiceException } from '@aws-sdk/client-sfn';
import { CrisolError } from '../../errors.ts';
import { type ExecutionInput, ExecutionState, FINAL_ERRORS } from './execution.ts';
import type { LocalRun, Progress } from './local-driver.ts';

export interface RemoteRun extends Pick<LocalRun, 'onProgress' | 'signal'> {
  input: ExecutionInput;
}

const POLL_MS = 1000;

/**
 * Starts an execution and follows it to its last state. An abort stops the following, and not the
 * execution.
 */
export async function driveRemotely(
  stateMachineArn: string,
  run: RemoteRun,
): Promise<ExecutionState> {
  const sfn = new SFN({ region: stateMachineArn.split(':')[3], maxAttempts: 6 });
  try {
    // With a name, a start that the SDK sends twice is one execution.
    const name = `manual-${crypto.randomUUID()}`;
    const { executionArn = '' } = await sfn.startExecution({
      stateMachineArn,
      name,
      input: JSON.stringify(run.input),
    });
    return await follow(sfn, executionArn, run);
  } catch (error) {
    if (!(error instanceof SFNServiceException)) throw error;
    throw new CrisolError(
      `Step Functions refused a call for ${stateMachineArn}: ` +
        `${error.message} (${error.name}). Check that the stack ` +
        'is there, and that you are allowed states:StartExecution, DescribeExecution and ' +
        'GetExecutionHistory.',
      { cause: error },
    );
  }
}

async function follow(
  sfn: SFN,
  executionArn: string,
  { onProgress, signal }: RemoteRun,
): Promise<ExecutionState> {
  for (; !signal?.aborted; await sleep(POLL_MS)) {
    const { status, error, cause } = await sfn.describeExecution({ executionArn });
    const state = await latestState(sfn, executionArn);
    if (status === 'RUNNING') {
      const progress = state && progressOf(state);
      if (progress) onProgress?.(progress);
      continue;
    }
    if (state?.next === 'done' || state?.next === 'failed') return state;
    // After an orderly end, it is only the history that lags.
    if (status !== 'SUCCEEDED' && !FINAL_ERRORS.some((final) => final === error)) {
      throw new CrisolError(
        `${executionArn} is ${status}${cause ? ` (${cause})` : ''}. ` +
          '"crisol status" shows what is published.',
      );
    }
  }
  throw new CrisolError(
    `No longer following ${executionArn}, which goes on. "crisol history" will show its run.`,
  );
}

async function latestState(sfn: SFN, executionArn: string): Promise<ExecutionState | undefined> {
  const { events = [] } = await sfn.getExecutionHistory({
    executionArn,
    reverseOrder: true,
    maxResults: 20,
  });
  // Some emulators ignore the order.
  const entered = events
    .toSorted((a, b) => (b.id ?? 0) - (a.id ?? 0))
    .find((event) => event.stateEnteredEventDetails?.name === 'Next');
  return entered && ExecutionState.parse(JSON.parse(entered.stateEnteredEventDetails?.input ?? ''));
}

function progressOf({ next, wave }: ExecutionState): Progress | undefined {
  if (next === 'wait')
    return { stage: 'waiting', done: 0, total: 1, label: 'for the run that is under way' };
  if (next === 'begin' || next === 'step' || next === 'done' || next === 'failed') return undefined;
  return { stage: next, done: 0, total: wave?.tasks ?? 1, label: 'on AWS' };
}
