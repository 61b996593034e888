// The bronze, silver and gold functions. They differ only in what their roles allow.
import * as z from 'zod';
import { execute, giveUp } from '../src/run/execute.ts';
import type { TaskReply } from '../src/run/execution.ts';
import { logger, measure, observed } from './observed.ts';
import { inWorkspace, MEMORY_MEGABYTES } from './workspace.ts';

/** `diedOf` is the error with which the task's function died, twice. */
const TaskEvent = z.object({ taskKey: z.string(), diedOf: z.string().optional() });

export const handler = observed(async (event): Promise<TaskReply> => {
  const { taskKey, diedOf } = TaskEvent.parse(event);
  logger.appendKeys({ taskKey });
  const { result, milliseconds, reads, writes } = await inWorkspace(async (workspace) => {
    const death = `its function of ${MEMORY_MEGABYTES} MB twice died of ${diedOf}; the setting is -c memorySize`;
    return (await (diedOf ? giveUp(workspace, taskKey, death) : execute(workspace, taskKey))).status;
  });
  logger.info('Task ended', { status: result, milliseconds });
  measure('TaskSeconds', milliseconds / 1000);
  if (result === 'exhausted') measure('TasksExhausted', 1);
  return [milliseconds, reads, writes];
});
