// The trigger function: turns a batch of queued events into as few executions as will do.
import { messageOf } from '../src/errors.ts';
import { listLanding } from '../src/ingest/landing.ts';
import { measure, observed, store } from './observed.ts';
import { PublicError } from './saved-errors.ts';
import { meaningOf } from './trigger/events.ts';
import { countStaleTables, isOverdue } from './trigger/hourly.ts';
import { startForDrops, startRecovery } from './trigger/start.ts';

export const handler = observed((batch) =>
  handleEvents(batch).catch((error: unknown) => {
    // This function reads no data, and may write nothing in the lake.
    throw new PublicError('Error', messageOf(error));
  }),
);

async function handleEvents(batch: unknown): Promise<void> {
  const { dropped, hourly, broken } = meaningOf(batch, store.root);
  for (const { executionArn, recovery } of broken) await startRecovery(executionArn, recovery);
  // An event may come after a run has taken its file.
  if ((dropped && (await listLanding(store)).length) || (hourly && (await isOverdue(store))))
    await startForDrops(store);
  if (hourly) measure('StaleTables', await countStaleTables(store));
}
