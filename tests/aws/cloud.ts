import { setTimeout as sleep } from 'node:timers/promises';
import { SFN } from '@aws-sdk/client-sfn';
import { SNS } from '@aws-sdk/client-sns';
import { SQS } from '@aws-sdk/client-sqs';
import { afterAll, beforeAll, expect } from 'vitest';
import { Lake } from '../../src/lake/lake.ts';
import { readRunRecords } from '../../src/lake/run-record.ts';
import { openStore } from '../../src/storage/open-store.ts';
import { cdkFor } from '../emulator/cdk.ts';
import { startEmulator } from '../emulator/emulator.ts';
import { HTTPFS, NODE } from '../emulator/tools.ts';
import { crisol, tempFolder } from '../support/project.ts';

/** An emulator that is already running, such as LocalStack, in place of our own. */
export const OUTSIDE = process.env.CRISOL_TEST_ENDPOINT;

/** Gives the suite a bootstrapped account. `emulator` is there unless the endpoint is an outside one. */
export function useCloud() {
  const cloud = {};
  beforeAll(async () => {
    cloud.emulator = OUTSIDE ? undefined : await startEmulator();
    const endpoint = OUTSIDE ?? cloud.emulator.endpoint;
    Object.assign(process.env, { AWS_ENDPOINT_URL: endpoint, CRISOL_HTTPFS: HTTPFS });
    const cdk = cdkFor(endpoint, tempFolder());
    await cdk.bootstrap();
    const httpfs = process.env.CRISOL_TEST_HTTPFS ?? HTTPFS;
    cloud.deploy = async (context) =>
      deployment(cloud, await cdk.deploy({ ...context, httpfs }), context.project);
  });
  afterAll(() => cloud.emulator?.stop());
  return cloud;
}

/** A deployed stack, used from outside as its owner would. */
async function deployment({ emulator }, deployed, project = 'examples/online-retail') {
  const { stack, LakeUrl, StateMachineArn: stateMachineArn, TopicArn } = deployed;
  const [sfn, sqs] = [new SFN(), new SQS({ useQueueUrlAsEndpoint: false })];
  const store = await openStore(LakeUrl);
  const { QueueUrl } = await sqs.createQueue({ QueueName: `inbox-${stack}` });
  const { Attributes } = await sqs.getQueueAttributes({ QueueUrl, AttributeNames: ['QueueArn'] });
  await new SNS().subscribe({ TopicArn, Protocol: 'sqs', Endpoint: Attributes.QueueArn });

  const command = (...args) =>
    crisol([...args, '--project', project, '--lake', LakeUrl], { node: NODE });
  const executions = async () =>
    (await sfn.listExecutions({ stateMachineArn, maxResults: 1000 })).executions;

  /** Whether any event still waits for the trigger function, or is with it. */
  async function eventsPending() {
    const { QueueUrls } = await sqs.listQueues({ QueueNamePrefix: stack });
    const AttributeNames = ['ApproximateNumberOfMessages', 'ApproximateNumberOfMessagesNotVisible'];
    const queues = await Promise.all(
      QueueUrls.map((url) => sqs.getQueueAttributes({ QueueUrl: url, AttributeNames })),
    );
    return queues.some((queue) => AttributeNames.some((name) => queue.Attributes[name] !== '0'));
  }

  /** An execution that did not succeed sends an event, some time after its status has changed. */
  const isOver = ({ status, executionArn }) =>
    status === 'SUCCEEDED' ||
    (status !== 'RUNNING' &&
      (emulator?.invocations.some(({ event }) =>
        event.Records?.some(({ body }) => body.includes(executionArn)),
      ) ??
        true));

  return {
    ...deployed,
    sfn,
    store,
    command,
    executions,
    drop: (path, content) => store.put(`landing/${path}`, content),
    runs: () => readRunRecords(new Lake(store), 1000),

    async query(text) {
      const { status, stdout, stderr } = await command('query', text, '--format', 'json');
      expect(status, stderr).toBe(0);
      return JSON.parse(stdout);
    },

    /**
     * Waits until each execution is over and no event is queued: an endless chain never gets here.
     * It looks twice, since an outside emulator does not say which events it has yet to send.
     */
    async settled() {
      for (let quiet = 0; quiet < 2; await sleep(500)) {
        const before = await executions();
        const busy =
          !before.every(isOver) ||
          (await eventsPending()) ||
          (await executions()).length > before.length;
        quiet = busy ? 0 : quiet + 1;
      }
    },

    /** What the topic has heard since the last call. */
    async notifications() {
      const { Messages = [] } = await sqs.receiveMessage({ QueueUrl, MaxNumberOfMessages: 10 });
      for (const { ReceiptHandle } of Messages)
        await sqs.deleteMessage({ QueueUrl, ReceiptHandle });
      return Messages.map(({ Body }) => JSON.parse(Body)).map(
        ({ Subject, Message }) => `${Subject}\n${Message}`,
      );
    },
  };
}
