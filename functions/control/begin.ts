import { randomUUID } from 'node:crypto';
import * as z from 'zod';
import { UsageError } from '../../src/errors.ts';
import { fingerprint } from '../../src/fingerprint.ts';
import { listLanding } from '../../src/ingest/landing.ts';
import { WAKE_TOKEN } from '../../src/lake/object-keys.ts';
import type { Workspace } from '../../src/lake/workspace.ts';
import type { ParamValues } from '../../src/pipeline/compiled.ts';
import { resolveParams } from '../../src/pipeline/params.ts';
import { begin } from '../../src/run/begin.ts';
import { ExecutionInput, type ExecutionState } from '../../src/run/execution.ts';
import { checkOptions } from '../../src/run/selection.ts';
import { PublicError } from '../saved-errors.ts';
import { readShipped, type Shipped } from '../shipped.ts';
import { checkLakeOwner, stateMachineOf } from './lake-owner.ts';
import { isLeaseHeld } from './lease.ts';

/** Nothing renews it during a wave. Other executions go by the holder's status, so this binds only laptops. */
const LEASE_SECONDS = 3600;
/** Leaves time for the rest of Begin within Lambda's 15 minutes. */
const MAX_FETCH_SECONDS = 600;
const LONGEST_WAIT_SECONDS = 60;
/** How much text one task reads, as a share of its function's memory. */
const SPLIT_SHARE = 1 / 12;

export async function beginRun(
  workspace: Workspace,
  state: ExecutionState,
  executionArn: string,
): Promise<ExecutionState> {
  const shipped = readShipped();
  const { params, recovery, ...asked } = await inputOf(state, shipped).catch((error: unknown) => {
    // It quotes only the caller's own input, which the execution's history already has.
    throw error instanceof UsageError ? new PublicError('UsageError', error.message) : error;
  });
  // A stack update changes the functions' lake before its custom resource can refuse it.
  await checkLakeOwner(workspace.lake, [stateMachineOf(executionArn)]);
  const wait: ExecutionState = {
    ...state,
    next: 'wait',
    waitSeconds: Math.min(state.waitSeconds + 5, LONGEST_WAIT_SECONDS),
  };
  if (await isLeaseHeld(workspace, executionArn)) return wait;
  // The run has now broken off twice, so this execution only clears up.
  if (recovery > 1) return { ...state, next: 'done' };

  if (asked.trigger === 'drop' && !recovery && !state.recorded.length) {
    // From here on, a drop may come too late for this run's listing, and needs an execution of its own.
    await workspace.store.put(WAKE_TOKEN, randomUUID());
    if (!(await listLanding(workspace.store)).length) return { ...state, next: 'done' };
  }
  const options = {
    ...asked,
    preview: asked.preview || (!asked.publish && fingerprint(params) !== fingerprint(shipped.params)),
    sizes: { splitBytes: Math.floor(workspace.memoryBytes * SPLIT_SHARE), ...asked.sizes },
    // A failing check is let through for the files that the user has seen, and not for those that come after.
    ...(state.served && { offline: true, full: false, allow: [] }),
  };
  const begun = await begin(workspace, {
    pipeline: shipped.pipeline,
    params,
    options,
    holder: { executionArn },
    leaseSeconds: LEASE_SECONDS,
    maxFetchSeconds: MAX_FETCH_SECONDS,
  });
  return begun.status === 'busy' ? wait : { ...state, next: 'step', runId: begun.runId, waitSeconds: 0 };
}

async function inputOf({ input }: ExecutionState, shipped: Shipped): Promise<ExecutionInput & { params: ParamValues }> {
  const { data, error } = ExecutionInput.safeParse(input);
  if (error) {
    throw new UsageError(`The execution's input is wrong. Give {} for an ordinary run.\n${z.prettifyError(error)}`);
  }
  checkOptions(shipped.pipeline, data);
  return { ...data, params: await resolveParams(shipped.pipeline, { ...shipped.params, ...data.params }) };
}
