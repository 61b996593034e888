import { type App, CfnOutput, Stack } from 'aws-cdk-lib';
import { Bucket } from 'aws-cdk-lib/aws-s3';
import { parseS3Location } from '../src/storage/s3/s3-location.ts';
import { readContext } from './context.ts';
import { CrisolPipeline } from './crisol-pipeline.ts';
import { loadProject } from './project.ts';

/** Adds the stack that the app's context describes. */
export async function addPipelineStack(app: App): Promise<CrisolPipeline> {
  const {
    project: folder,
    params,
    architecture,
    httpfs,
    env,
    lake,
    email,
    ...sizes
  } = readContext(app.node.getAllContext());
  const existing = lake === undefined ? undefined : parseS3Location(lake);
  const project = await loadProject({ folder, params, architecture, httpfs });
  const name = env ? `${project.pipeline.name}-${env}` : project.pipeline.name;
  const stack = new Stack(app, `crisol-${name.replaceAll('_', '-')}`, {
    description: `The Crisol pipeline ${name}`,
  });
  const pipeline = new CrisolPipeline(stack, 'Pipeline', {
    ...sizes,
    project,
    name,
    emails: email,
    ...(existing && {
      bucket: Bucket.fromBucketName(stack, 'Lake', existing.bucket),
      prefix: existing.prefix,
    }),
  });
  new CfnOutput(stack, 'LakeUrl', {
    value: pipeline.lakeUrl,
    description: 'Drop files under its landing/',
  });
  new CfnOutput(stack, 'StateMachineArn', { value: pipeline.stateMachine.stateMachineArn });
  new CfnOutput(stack, 'TopicArn', {
    value: pipeline.topic.topicArn,
    description: 'Subscribe to hear of trouble',
  });
  return pipeline;
}
