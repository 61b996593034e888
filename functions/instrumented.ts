import { Logger } from '@aws-lambda-powertools/logger';
import { Metrics } from '@aws-lambda-powertools/metrics';
import type { Context } from 'aws-lambda';
import { S3Store } from '../src/storage/s3/s3-store.ts';
import { METRICS_NAMESPACE, type MetricName } from './metric-names.ts';
import { type PublicError, toPublicError } from './saved-errors.ts';
import { setting } from './settings.ts';

const serviceName = setting('CRISOL_NAME');
const metrics = new Metrics({ namespace: METRICS_NAMESPACE, serviceName });
export const logger = new Logger({ serviceName });
export const store = new S3Store(setting('CRISOL_LAKE'));

// Lambda's own listeners would put the error's message in the log and in the execution's history.
for (const event of ['uncaughtException', 'unhandledRejection']) {
  process
    .removeAllListeners(event)
    .on(event, (error) => logError('Crashed', error).finally(() => process.exit(1)));
}

/** Metrics go out as log lines, which costs no call and needs no permission. */
export function addMetric(name: MetricName, value: number): void {
  metrics.addMetric(name, name.endsWith('Seconds') ? 'Seconds' : 'Count', value);
}

/** Logs an error without its message, which goes to the lake. Gives the error as it was logged. */
export async function logError(what: string, error: unknown): Promise<PublicError> {
  const shown = await toPublicError(store, error);
  logger.error(what, { errorName: shown.name, detail: shown.message });
  return shown;
}

/** Wraps a handler with structured logs and metrics. It throws only public errors. */
export function instrumented<T>(
  handle: (event: unknown) => Promise<T>,
): (event: unknown, context: Context) => Promise<T> {
  return async (event, context) => {
    logger.addContext(context);
    try {
      return await handle(event);
    } catch (error) {
      throw await logError('Failed', error);
    } finally {
      if (metrics.hasStoredMetrics()) metrics.publishStoredMetrics();
      logger.resetKeys();
    }
  };
}
