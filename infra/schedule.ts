import { TimeZone } from 'aws-cdk-lib';
import { Schedule, ScheduleExpression, ScheduleTargetInput } from 'aws-cdk-lib/aws-scheduler';
import { StepFunctionsStartExecution } from 'aws-cdk-lib/aws-scheduler-targets';
import type { IQueue } from 'aws-cdk-lib/aws-sqs';
import type { IStateMachine } from 'aws-cdk-lib/aws-stepfunctions';
import type { Construct } from 'constructs';
import type { CompiledPipeline } from '../src/pipeline/compiled.ts';
import { schedulerExpressions } from './scheduler-expressions.ts';
import { schedulerTimeZone } from './scheduler-time-zone.ts';

export function createSchedules(
  scope: Construct,
  { cron, timeZone }: NonNullable<CompiledPipeline['schedule']>,
  stateMachine: IStateMachine,
  deadLetterQueue: IQueue,
): Schedule[] {
  const input = ScheduleTargetInput.fromObject({ trigger: 'schedule' });
  return schedulerExpressions(cron).map(
    (expression, index) =>
      new Schedule(scope, `Schedule${index || ''}`, {
        schedule: ScheduleExpression.expression(
          expression,
          TimeZone.of(schedulerTimeZone(timeZone)),
        ),
        target: new StepFunctionsStartExecution(stateMachine, { input, deadLetterQueue }),
      }),
  );
}
