import { tell } from './terminal/print.ts';

/**
 * Aborts at the first Ctrl-C or SIGTERM, so that the work can end in order. The second ends the
 * process.
 */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) {
    process.on(name, () => {
      if (controller.signal.aborted) process.exit(130);
      tell(['Stopping. Press Ctrl-C again to stop at once.']);
      controller.abort();
    });
  }
  return controller.signal;
}
