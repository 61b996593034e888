import { PublishCommand, SNSClient } from '@aws-sdk/client-sns';
import type { RunRecord } from '../../src/lake/run-record.ts';
import { addMetric, logger } from '../instrumented.ts';
import { setting } from '../settings.ts';
import { truncateMessage } from './message.ts';
import { publicSummary } from './run-summary.ts';

const sns = new SNSClient();

/** Logs and measures a run, and notifies if it needs a person. `causes` must quote no data. */
export async function reportRun(record: RunRecord, causes: readonly string[] = []): Promise<void> {
  const { runId, status, release, seconds, repeats } = record;
  const rejected = record.files.filter(({ outcome }) => outcome === 'rejected');
  const failedFetches = record.fetches.filter(({ error }) => error);
  logger.info('Run ended', {
    runId,
    status,
    release,
    seconds,
    repeats,
    files: record.files.length,
  });
  addMetric('RunSeconds', seconds);
  if (status === 'published') addMetric('RunsPublished', 1);
  // A repeated block was notified the first time, and an overtaken run just plans again.
  if (repeats || record.overtaken) return;
  const stopped = status === 'blocked' || status === 'failed' || status === 'interrupted';
  if (stopped) addMetric(status === 'blocked' ? 'RunsBlocked' : 'RunsFailed', 1);
  if (rejected.length) addMetric('FilesRejected', rejected.length);
  if (failedFetches.length) addMetric('FetchesFailed', failedFetches.length);
  if (!stopped && !rejected.length && !failedFetches.length) return;

  const subject = stopped ? `run ${status}` : rejected.length ? 'file rejected' : 'fetch failed';
  await notify(subject, [...publicSummary(record, setting('CRISOL_LAKE')), ...causes]);
}

/** For a run that failed before it had a plan, and so has no record. */
export async function reportFailedStart(cause: string): Promise<void> {
  addMetric('RunsFailed', 1);
  await notify('run failed', [`A run could not begin. ${cause}`]);
}

async function notify(subject: string, lines: readonly string[]): Promise<void> {
  await sns.send(
    new PublishCommand({
      TopicArn: setting('CRISOL_TOPIC'),
      // SNS takes a subject of under 100 characters.
      Subject: `Crisol ${setting('CRISOL_NAME').slice(0, 60)}: ${subject}`,
      Message: truncateMessage(lines),
    }),
  );
}
