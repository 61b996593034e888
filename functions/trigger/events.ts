import { unescape as decode } from 'node:querystring';
import * as z from 'zod';
import { isFetched } from '../../src/ingest/fetch/fetched-files.ts';
import { isIgnored } from '../../src/ingest/landing/landing.ts';
import { LANDING } from '../../src/lake/object-keys.ts';
import { FINAL_ERRORS } from '../../src/run/drivers/execution.ts';
import { parseS3Location } from '../../src/storage/s3/s3-location.ts';

const Event = z.discriminatedUnion('source', [
  z.object({
    source: z.literal('aws.s3'),
    detail: z.object({ object: z.object({ key: z.string() }) }),
  }),
  z.object({
    source: z.literal('aws.states'),
    detail: z.object({
      executionArn: z.string(),
      error: z.string().nullish(),
      input: z.string().nullish(),
    }),
  }),
  z.object({ source: z.literal('aws.events') }),
]);
const Batch = z.object({ Records: z.array(z.object({ body: z.string() })) });
const Recovered = z.object({ recovery: z.int() }).catch({ recovery: 0 });

/** The first recovery tries the run again, and the second only frees the lease. */
const MAX_RECOVERIES = 2;

export interface EventSummary {
  /** A person or a program has dropped a file that a run would take. */
  dropped: boolean;
  hourly: boolean;
  /** The executions that ended abnormally, each with the number of the recovery that it needs. */
  broken: { executionArn: string; recovery: number }[];
}

export function summarizeEvents(batch: unknown, lakeUrl: string): EventSummary {
  const landing = parseS3Location(lakeUrl).prefix + LANDING;
  const summary: EventSummary = { dropped: false, hourly: false, broken: [] };
  for (const { body } of Batch.parse(batch).Records) {
    const event = Event.parse(JSON.parse(body));
    if (event.source === 'aws.events') summary.hourly = true;
    else if (event.source === 'aws.s3') {
      // A key may be URL-encoded. It is only classified here, so a wrongly decoded letter is
      // harmless.
      const path = decode(event.detail.object.key).slice(landing.length);
      // A run writes what it fetches to landing, and would otherwise start the next run, for ever.
      summary.dropped ||= !isFetched(path) && !isIgnored(path);
    } else if (!FINAL_ERRORS.some((final) => final === event.detail.error)) {
      const recovery = Recovered.parse(JSON.parse(event.detail.input ?? '{}')).recovery + 1;
      if (recovery <= MAX_RECOVERIES)
        summary.broken.push({ executionArn: event.detail.executionArn, recovery });
    }
  }
  return summary;
}
