// The control function. It serves the state machine's Begin, Step, Publish and Abandon states, and
// the stack's custom resource.
import * as z from 'zod';
import { ExecutionState } from '../src/run/drivers/execution.ts';
import { abandonRun } from './control/abandon.ts';
import { beginRun } from './control/begin.ts';
import { publishRun } from './control/publish.ts';
import { ResourceEvent, registerDeployment } from './control/register.ts';
import { stepRun } from './control/step.ts';
import { addUsage, recordUsage } from './control/usage.ts';
import { instrumented, logger } from './instrumented.ts';
import { inWorkspace } from './workspace.ts';

const ACTIONS = { begin: beginRun, step: stepRun, publish: publishRun, abandon: abandonRun };

const ControlEvent = z.object({
  action: z.enum(['begin', 'step', 'publish', 'abandon']),
  state: ExecutionState,
  executionArn: z.string(),
});

export const handler = instrumented(async (event): Promise<ExecutionState | undefined> => {
  const request = z.union([ControlEvent, ResourceEvent]).parse(event);
  if ('RequestType' in request) return void (await registerDeployment(request));
  const { action, state, executionArn } = request;
  logger.appendKeys({ action, executionArn, runId: state.runId });
  const metered = await inWorkspace((workspace) => ACTIONS[action](workspace, state, executionArn));
  logger.info('Next', { next: metered.result.next, tasks: metered.result.wave?.tasks });
  const after = addUsage(metered);
  const ended = after.recorded[state.recorded.length];
  return ended ? recordUsage(after, ended) : after;
});
