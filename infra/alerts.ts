import { Duration, Stack } from 'aws-cdk-lib';
import { Alarm, type IMetric, Metric, TreatMissingData } from 'aws-cdk-lib/aws-cloudwatch';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import { PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { EmailSubscription } from 'aws-cdk-lib/aws-sns-subscriptions';
import { Construct } from 'constructs';
import { METRICS_NAMESPACE, type MetricName } from '../functions/metric-names.ts';

/** The topic for notifications, and the alarms that publish to it. */
export class Alerts extends Construct {
  readonly topic: Topic;

  constructor(
    scope: Construct,
    id: string,
    private readonly deployment: string,
    emails: readonly string[],
  ) {
    super(scope, id);
    this.topic = new Topic(this, 'Topic', {
      displayName: `Crisol ${deployment}`,
      enforceSSL: true,
    });
    for (const email of emails) this.topic.addSubscription(new EmailSubscription(email));
    // The TLS policy replaces the topic's default policy, which is what let alarms publish.
    this.topic.addToResourcePolicy(
      new PolicyStatement({
        principals: [new ServicePrincipal('cloudwatch.amazonaws.com')],
        actions: ['sns:Publish'],
        resources: [this.topic.topicArn],
        conditions: { StringEquals: { 'aws:SourceAccount': Stack.of(this).account } },
      }),
    );

    const count = (name: MetricName, text: string): Alarm =>
      this.alarm(name, this.metric(name), text);
    count('RunsFailed', 'A run failed, and published nothing. "crisol history" says why.');
    count(
      'RunsBlocked',
      'A check blocked a release, and the last one stays in force. "crisol status" says why.',
    );
    count(
      'FilesRejected',
      'A file was refused. It is under rejected/, beside a note with the reason and the fix.',
    );
    this.alarm(
      'StaleTables',
      // It is measured hourly, so a shorter period would have gaps in which the alarm clears.
      this.metric('StaleTables').with({ statistic: 'Maximum', period: Duration.minutes(90) }),
      'A table is older than its freshness check allows, or was left behind. ' +
        '"crisol status" says which.',
    );
  }

  /** An alarm for when the metric is 1 or more. */
  alarm(id: string, metric: IMetric, text: string): Alarm {
    const alarm = new Alarm(this, id, {
      alarmDescription: `Crisol ${this.deployment}: ${text}`,
      metric,
      threshold: 1,
      evaluationPeriods: 1,
      treatMissingData: TreatMissingData.NOT_BREACHING,
    });
    alarm.addAlarmAction(new SnsAction(this.topic));
    return alarm;
  }

  private metric(metricName: MetricName): Metric {
    const dimensionsMap = { service: this.deployment };
    return new Metric({
      namespace: METRICS_NAMESPACE,
      metricName,
      dimensionsMap,
      statistic: 'Sum',
    });
  }
}
