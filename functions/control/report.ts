import { PublishCommand, SNSClient } from '@aws-sdk/client-sns';
import type { RunRecord } from '../../src/lake/run-record.ts';
import { isOvertaken } from '../../src/run/finish.ts';
import { logger, measure } from '../observed.ts';
import { setting } from '../settings.ts';
import { messageWithin } from './message.ts';
import { publicSummary } from './run-summary.ts';

const sns = new SNSClient();

/** Logs and measures a run, and notifies if it needs a person. `causes` must quote no data. */
export async function reportRun(record: RunRecord, causes: readonly string[] = []): Promise<void> {
  const { runId, status, release, seconds, repeats } = record;
  const rejected = record.files.filter(({ outcome }) => outcome === 'rejected');
  const unfetched = record.fetches.filter(({ error }) => error);
  logger.info('Run ended', { runId, status, release, seconds, repeats, files: record.files.length });
  measure('RunSeconds', seconds);
  if (status === 'published') measure('RunsPublished', 1);
  // The one was told of when it was first blocked, and the other simply plans again.
  if (repeats || isOvertaken(record)) return;
  const stopped = status === 'blocked' || status === 'failed' || status === 'interrupted';
  if (stopped) measure(status === 'blocked' ? 'RunsBlocked' : 'RunsFailed', 1);
  if (rejected.length) measure('FilesRejected', rejected.length);
  if (unfetched.length) measure('FetchesFailed', unfetched.length);
  if (!stopped && !rejected.length && !unfetched.length) return;

  const subject = stopped ? `run ${status}` : rejected.length ? 'file rejected' : 'fetch failed';
  await notify(subject, [...publicSummary(record, setting('CRISOL_LAKE')), ...causes]);
}

/** For a run that never got as far as a plan, and so has no record. */
export async function reportFalseStart(cause: string): Promise<void> {
  measure('RunsFailed', 1);
  await notify('run failed', [`A run could not begin. ${cause}`]);
}

async function notify(subject: string, lines: readonly string[]): Promise<void> {
  await sns.send(
    new PublishCommand({
      TopicArn: setting('CRISOL_TOPIC'),
      // SNS takes a subject of under 100 characters.
      Subject: `Crisol ${setting('CRISOL_NAME').slice(0, 60)}: ${subject}`,
      Message: messageWithin(lines),
    }),
  );
}
