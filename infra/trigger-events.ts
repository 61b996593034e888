import { Duration } from 'aws-cdk-lib';
import { Match, Rule, type RuleProps, Schedule } from 'aws-cdk-lib/aws-events';
import { SqsQueue } from 'aws-cdk-lib/aws-events-targets';
import type { IFunction } from 'aws-cdk-lib/aws-lambda';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import { Queue, QueueEncryption } from 'aws-cdk-lib/aws-sqs';
import type { IStateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import { Construct } from 'constructs';
import { LANDING } from '../src/lake/object-keys.ts';
import { TRIGGER_TIMEOUT } from './functions.ts';
import type { LakeLocation } from './lake-location.ts';

export interface TriggerEventsProps {
  lake: LakeLocation;
  stateMachine: IStateMachine;
  trigger: IFunction;
}

const BATCH_WINDOW = Duration.seconds(10);

/** Queues the events that may need a run, and delivers them to the trigger function. */
export class TriggerEvents extends Construct {
  readonly deadLetters: Queue;

  constructor(scope: Construct, id: string, { lake, stateMachine, trigger }: TriggerEventsProps) {
    super(scope, id);
    const secure = {
      encryption: QueueEncryption.SQS_MANAGED,
      enforceSSL: true,
      retentionPeriod: Duration.days(14),
    };
    this.deadLetters = new Queue(this, 'DeadLetters', secure);
    const queue = new Queue(this, 'Queue', {
      ...secure,
      // The margin that Lambda advises, which lets a throttled batch be tried again.
      visibilityTimeout: Duration.seconds(
        6 * TRIGGER_TIMEOUT.toSeconds() + BATCH_WINDOW.toSeconds(),
      ),
      deadLetterQueue: { queue: this.deadLetters, maxReceiveCount: 5 },
    });
    const rule = (name: string, props: RuleProps): Rule =>
      new Rule(this, name, { ...props, targets: [new SqsQueue(queue)] });

    rule('Dropped', {
      eventPattern: {
        source: ['aws.s3'],
        detailType: ['Object Created'],
        detail: {
          bucket: { name: [lake.bucket.bucketName] },
          object: { key: Match.prefix(lake.prefix + LANDING) },
        },
      },
    });
    // A Catch in the state machine cannot handle an execution that is stopped or times out.
    rule('BrokenOff', {
      eventPattern: {
        source: ['aws.states'],
        detailType: ['Step Functions Execution Status Change'],
        detail: {
          stateMachineArn: [stateMachine.stateMachineArn],
          status: ['ABORTED', 'TIMED_OUT', 'FAILED'],
        },
      },
    });
    // Data goes stale without any event, and an event can be lost.
    rule('Hourly', { schedule: Schedule.rate(Duration.hours(1)) });

    trigger.addEventSource(
      new SqsEventSource(queue, {
        batchSize: 1000,
        maxBatchingWindow: BATCH_WINDOW,
        maxConcurrency: 2,
      }),
    );
  }
}
