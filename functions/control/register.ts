import * as z from 'zod';
import { sql } from '../../src/duckdb/sql.ts';
import { CrisolError, messageOf } from '../../src/errors.ts';
import { Deployment, readDeployment } from '../../src/lake/deployment.ts';
import { DEPLOYMENT } from '../../src/lake/object-keys.ts';
import type { Workspace } from '../../src/lake/workspace.ts';
import { logger } from '../observed.ts';
import { inWorkspace } from '../workspace.ts';

/** CloudFormation's call for the stack's custom resource. */
export const ResourceEvent = z.object({
  RequestType: z.enum(['Create', 'Update', 'Delete']),
  ResponseURL: z.string(),
  StackId: z.string(),
  RequestId: z.string(),
  LogicalResourceId: z.string(),
  ResourceProperties: z.object({ Pipeline: z.string(), Params: z.string(), StateMachine: z.string() }),
});
type ResourceEvent = z.infer<typeof ResourceEvent>;

/** Tells the lake its deployment as part of `cdk deploy`, so that the guard and `run --remote` hold from then on. */
export async function registerDeployment(event: ResourceEvent): Promise<void> {
  const { RequestType, ResponseURL, StackId, RequestId, LogicalResourceId } = event;
  const problem = await inWorkspace((workspace) => apply(workspace, event)).then(() => undefined, messageOf);
  if (problem) logger.error('The deployment was not recorded', { problem });
  const reply = await fetch(ResponseURL, {
    method: 'PUT',
    // As bytes, since text would add a content type that the URL was not signed for.
    body: Buffer.from(
      JSON.stringify({
        // A lake that is out of reach must not keep its stack from being deleted.
        Status: problem && RequestType !== 'Delete' ? 'FAILED' : 'SUCCESS',
        Reason: problem?.slice(0, 1000),
        // Were this to change, CloudFormation would follow an update with a delete.
        PhysicalResourceId: 'deployment',
        StackId,
        RequestId,
        LogicalResourceId,
      }),
    ),
  });
  if (!reply.ok) throw new Error(`CloudFormation answered ${reply.status}.`);
}

async function apply(workspace: Workspace, { RequestType, ResourceProperties }: ResourceEvent): Promise<void> {
  const { Pipeline: pipeline, Params, StateMachine: stateMachineArn } = ResourceProperties;
  const { lake, store } = workspace;
  const other = (await readDeployment(lake))?.stateMachineArn;
  if (RequestType === 'Delete') return other === stateMachineArn ? store.delete([DEPLOYMENT]) : undefined;
  if (RequestType === 'Create' && other && other !== stateMachineArn) {
    throw new CrisolError(
      `${store.root} is already the lake of ${other}. Give this deployment a lake of its own, or destroy that stack. ` +
        `If it is gone, delete ${DEPLOYMENT} there.`,
    );
  }
  // A bundle whose DuckDB or httpfs cannot load should fail the deployment, and not its first run.
  await (await workspace.database()).session((session) => session.run(sql`SELECT 1`));
  await lake.putJson(DEPLOYMENT, Deployment.parse({ pipeline, params: JSON.parse(Params), stateMachineArn }));
}
