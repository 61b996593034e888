import { DescribeExecutionCommand, ExecutionDoesNotExist, SFNClient } from '@aws-sdk/client-sfn';
import { planKey } from '../../src/lake/object-keys.ts';
import type { Workspace } from '../../src/lake/tasks/workspace.ts';
import { abandon } from '../../src/run/lifecycle/finish.ts';
import { isAlive, readLease, releaseLease } from '../../src/run/lifecycle/lease.ts';
import { stateMachineOf } from './lake-owner.ts';
import { reportFailedStart, reportRun } from './notify.ts';

const sfn = new SFNClient();

/**
 * Whether another run holds the lease. If its execution has ended, records it and frees the lease.
 */
export async function isLeaseHeld(workspace: Workspace, executionArn: string): Promise<boolean> {
  const lease = await readLease(workspace.lake);
  if (!lease) return false;
  const holder = lease.executionArn;
  if (!holder) return isAlive(lease);
  if (holder === executionArn) {
    // An earlier attempt at this same Begin took it, and crashed.
    await releaseLease(workspace.lake, lease.runId);
    return false;
  }
  // This role may not describe the executions of an earlier, destroyed stack.
  const status =
    stateMachineOf(holder) === stateMachineOf(executionArn) ? await statusOf(holder) : 'gone';
  if (status === 'RUNNING') return true;
  const message = `Its execution is ${status}: ${holder}`;
  if (await workspace.store.head(planKey(lease.runId))) {
    await reportRun(await abandon(workspace, lease.runId, 'interrupted', message), [message]);
  } else {
    await releaseLease(workspace.lake, lease.runId);
    await reportFailedStart(message);
  }
  return false;
}

async function statusOf(executionArn: string): Promise<string | undefined> {
  try {
    return (await sfn.send(new DescribeExecutionCommand({ executionArn }))).status;
  } catch (error) {
    if (error instanceof ExecutionDoesNotExist) return 'gone';
    throw error;
  }
}
