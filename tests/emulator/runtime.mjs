// Stands in for Lambda's Node runtime: loads the handler, and serves one invocation at a time from its parent.
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

const [file, name] = process.env._HANDLER.split('.');
const { [name]: handler } = await import(pathToFileURL(resolve(`${file}.js`)));

process.on('disconnect', () => process.exit());
process.on('message', async ({ event, context, deadline }) => {
  const reply = await handler(event, {
    ...context,
    getRemainingTimeInMillis: () => deadline - Date.now(),
  }).then(
    (result) => ({ result: result ?? null }),
    (error) => ({
      error: { errorType: error.name, errorMessage: error.message, trace: error.stack.split('\n') },
    }),
  );
  process.send({ ...reply, peakMegabytes: Math.round(process.resourceUsage().maxRSS / 1024) });
});
process.send('ready');
