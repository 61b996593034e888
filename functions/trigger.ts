// The trigger function: starts as few executions as a batch of queued events needs.
import { messageOf } from '../src/errors.ts';
import { listLanding } from '../src/ingest/landing/landing.ts';
import { addMetric, instrumented, store } from './instrumented.ts';
import { PublicError } from './saved-errors.ts';
import { summarizeEvents } from './trigger/events.ts';
import { countStaleTables, isOverdue } from './trigger/hourly.ts';
import { startForDrops, startRecovery } from './trigger/start.ts';

export const handler = instrumented((batch) =>
  handleEvents(batch).catch((error: unknown) => {
    // This function reads no data, and may write nothing in the lake.
    throw new PublicError('Error', messageOf(error));
  }),
);

async function handleEvents(batch: unknown): Promise<void> {
  const { dropped, hourly, broken } = summarizeEvents(batch, store.root);
  for (const { executionArn, recovery } of broken) await startRecovery(executionArn, recovery);
  // An event may come after a run has taken its file.
  if ((dropped && (await listLanding(store)).length) || (hourly && (await isOverdue(store))))
    await startForDrops(store);
  if (hourly) addMetric('StaleTables', await countStaleTables(store));
}
