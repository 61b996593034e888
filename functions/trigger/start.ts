import { ExecutionAlreadyExists, SFNClient, StartExecutionCommand } from '@aws-sdk/client-sfn';
import { fingerprint } from '../../src/fingerprint.ts';
import { WAKE_TOKEN } from '../../src/lake/object-keys.ts';
import type { ObjectStore } from '../../src/storage/object-store.ts';
import { logger } from '../instrumented.ts';
import { setting } from '../settings.ts';

const sfn = new SFNClient();

/**
 * Makes sure that some execution lists landing after this moment. Starting an execution is
 * idempotent by name, and the name comes from a token that each execution replaces just before it
 * lists. So all drops share the one execution that has not listed yet.
 */
export async function startForDrops(store: ObjectStore): Promise<void> {
  const token = (await store.get(WAKE_TOKEN))?.toString() ?? 'first';
  // An execution of that name may have ended without listing.
  for (let attempt = 1; !(await start(`drop-${token}-${attempt}`, { trigger: 'drop' })); attempt++);
}

/** Starts the recovery of a broken execution. Its name makes a repeated event harmless. */
export async function startRecovery(executionArn: string, recovery: number): Promise<void> {
  await start(`recovery-${fingerprint(executionArn)}`, { trigger: 'drop', recovery });
}

/** Whether an execution of this name is now running. It is not if one has already ended. */
async function start(name: string, input: object): Promise<boolean> {
  try {
    await sfn.send(
      new StartExecutionCommand({
        stateMachineArn: setting('CRISOL_STATE_MACHINE'),
        name,
        input: JSON.stringify(input),
      }),
    );
    logger.info('Execution is under way', { name });
    return true;
  } catch (error) {
    if (error instanceof ExecutionAlreadyExists) return false;
    throw error;
  }
}
