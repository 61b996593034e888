// The bronze, silver and gold functions. They differ only in what their roles allow.
import * as z from 'zod';
import type { TaskReply } from '../src/run/drivers/execution.ts';
import { execute, giveUp } from '../src/run/lifecycle/execute.ts';
import { addMetric, instrumented, logger } from './instrumented.ts';
import { inWorkspace, MEMORY_MEGABYTES } from './workspace.ts';

/** `crashError` is set when the task has crashed twice, and asks only to record that. */
const TaskEvent = z.object({ taskKey: z.string(), crashError: z.string().optional() });

export const handler = instrumented(async (event): Promise<TaskReply> => {
  const { taskKey, crashError } = TaskEvent.parse(event);
  logger.appendKeys({ taskKey });
  const { result, milliseconds, reads, writes } = await inWorkspace(async (workspace) => {
    const crash =
      `its function of ${MEMORY_MEGABYTES} MB crashed twice with ${crashError}; ` +
      'the setting is -c memorySize';
    return (await (crashError ? giveUp(workspace, taskKey, crash) : execute(workspace, taskKey)))
      .status;
  });
  logger.info('Task ended', { status: result, milliseconds });
  addMetric('TaskSeconds', milliseconds / 1000);
  if (result === 'exhausted') addMetric('TasksExhausted', 1);
  return [milliseconds, reads, writes];
});
