import { setTimeout as sleep } from 'node:timers/promises';
import { SQS } from '@aws-sdk/client-sqs';

/** Stands in for Lambda's event source mappings, with a batching window of a second. Gives a function that stops it. */
export function pollQueues(host) {
  const sqs = new SQS({ endpoint: host.endpoint, useQueueUrlAsEndpoint: false });
  let stopped = false;

  async function deliver({ EventSourceArn, FunctionArn, BatchSize }) {
    const { QueueUrl } = await sqs.getQueueUrl({ QueueName: EventSourceArn.split(':').at(-1) });
    const pages = [];
    while (pages.length * 10 < BatchSize) {
      const { Messages } = await sqs.receiveMessage({ QueueUrl, MaxNumberOfMessages: 10 });
      if (!Messages?.length) break;
      pages.push(Messages);
    }
    const Records = pages
      .flat()
      .map(({ MessageId, Body }) => ({ messageId: MessageId, body: Body }));
    // A batch that fails comes back when its visibility timeout ends.
    if (!Records.length || (await host.invoke(FunctionArn, { Records })).error) return;
    for (const page of pages) {
      const Entries = page.map(({ MessageId, ReceiptHandle }) => ({
        Id: MessageId,
        ReceiptHandle,
      }));
      await sqs.deleteMessageBatch({ QueueUrl, Entries });
    }
  }

  const polling = (async () => {
    while (!stopped) {
      try {
        for (const mapping of (await host.api('event-source-mappings/')).EventSourceMappings)
          await deliver(mapping);
      } catch (error) {
        console.error(`Polling the queues: ${error.message}`);
      }
      await sleep(1000);
    }
  })();
  return () => {
    stopped = true;
    return polling;
  };
}
