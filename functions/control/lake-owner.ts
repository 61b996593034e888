import { readDeployment } from '../../src/lake/deployment.ts';
import type { Lake } from '../../src/lake/lake.ts';
import { DEPLOYMENT } from '../../src/lake/object-keys.ts';
import { PublicError } from '../saved-errors.ts';

/** Refuses a lake that is registered to a state machine other than these. */
export async function checkLakeOwner(
  lake: Lake,
  ownArns: readonly (string | undefined)[],
): Promise<void> {
  const owner = (await readDeployment(lake))?.stateMachineArn;
  if (!owner || ownArns.includes(owner)) return;
  throw new PublicError(
    'CrisolError',
    `${lake.store.root} is already the lake of ${owner}. ` +
      'Give this deployment a lake of its own, or destroy ' +
      `that stack. If that stack is gone or has moved to another lake, delete ${DEPLOYMENT} here.`,
  );
}

export function stateMachineOf(executionArn: string): string {
  return executionArn.replace(/:execution:([^:]+):.*/, ':stateMachine:$1');
}
