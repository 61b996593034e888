import { DescribeExecutionCommand, ExecutionDoesNotExist, SFNClient } from '@aws-sdk/client-sfn';
import { planKey } from '../../src/lake/object-keys.ts';
import type { Workspace } from '../../src/lake/workspace.ts';
import { abandon } from '../../src/run/finish.ts';
import { isAlive, readLease, releaseLease } from '../../src/run/lease.ts';
import { stateMachineOf } from './lake-owner.ts';
import { reportFalseStart, reportRun } from './report.ts';

const sfn = new SFNClient();

/** Whether another run has the lease. One whose execution has ended is recorded here, and its lease freed. */
export async function isLeaseHeld(workspace: Workspace, executionArn: string): Promise<boolean> {
  const lease = await readLease(workspace.lake);
  if (!lease) return false;
  const holder = lease.executionArn;
  if (!holder) return isAlive(lease);
  if (holder === executionArn) {
    // An earlier attempt at this very state took it, and died.
    await releaseLease(workspace.lake, lease.runId);
    return false;
  }
  // A destroyed stack's execution is not this role's to ask about.
  const status = stateMachineOf(holder) === stateMachineOf(executionArn) ? await statusOf(holder) : 'gone';
  if (status === 'RUNNING') return true;
  const message = `Its execution is ${status}: ${holder}`;
  if (await workspace.store.head(planKey(lease.runId))) {
    await reportRun(await abandon(workspace, lease.runId, 'interrupted', message), [message]);
  } else {
    await releaseLease(workspace.lake, lease.runId);
    await reportFalseStart(message);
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
