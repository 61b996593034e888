import * as z from 'zod';
import { sql } from '../../src/duckdb/sql.ts';
import { messageOf } from '../../src/errors.ts';
import { Deployment, readDeployment } from '../../src/lake/deployment.ts';
import { DEPLOYMENT, RUNS } from '../../src/lake/object-keys.ts';
import { parquetIn } from '../../src/lake/tables/data-files.ts';
import type { Workspace } from '../../src/lake/tasks/workspace.ts';
import { logger } from '../instrumented.ts';
import { inWorkspace } from '../workspace.ts';
import { checkLakeOwner } from './lake-owner.ts';

const CHECK_FILE = `${RUNS}httpfs-check.parquet`;

/** CloudFormation's call for the stack's custom resource. */
export const ResourceEvent = z.object({
  RequestType: z.enum(['Create', 'Update', 'Delete']),
  ResponseURL: z.string(),
  StackId: z.string(),
  RequestId: z.string(),
  LogicalResourceId: z.string(),
  ResourceProperties: z.object({
    Pipeline: z.string(),
    Params: z.string(),
    StateMachine: z.string(),
  }),
  OldResourceProperties: z.object({ StateMachine: z.string() }).optional(),
});
type ResourceEvent = z.infer<typeof ResourceEvent>;

/**
 * Records the deployment in its lake during `cdk deploy`. From the record, `run --remote` finds the
 * state machine, and a local run learns whether it may publish.
 */
export async function registerDeployment(event: ResourceEvent): Promise<void> {
  const { RequestType, ResponseURL, StackId, RequestId, LogicalResourceId } = event;
  // This reads no data, so its messages may be shown.
  const problem = await inWorkspace((workspace) => apply(workspace, event)).then(
    () => undefined,
    messageOf,
  );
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

async function apply(workspace: Workspace, event: ResourceEvent): Promise<void> {
  const { Pipeline: pipeline, Params, StateMachine: stateMachineArn } = event.ResourceProperties;
  const { lake, store } = workspace;
  if (event.RequestType === 'Delete') {
    if ((await readDeployment(lake))?.stateMachineArn === stateMachineArn)
      await store.delete([DEPLOYMENT]);
    return;
  }
  // An update that replaces the state machine finds the lake registered to the old one.
  await checkLakeOwner(lake, [stateMachineArn, event.OldResourceProperties?.StateMachine]);
  await checkHttpfs(workspace);
  await lake.putJson(
    DEPLOYMENT,
    Deployment.parse({ pipeline, params: JSON.parse(Params), stateMachineArn }),
  );
}

/**
 * A bundle whose DuckDB cannot write and read the lake should fail the deployment, not its first
 * run.
 */
async function checkHttpfs(workspace: Workspace): Promise<void> {
  const path = workspace.store.locate(CHECK_FILE);
  const database = await workspace.database();
  try {
    await database.session((session) =>
      session.run(
        sql`COPY (SELECT 1 AS one) TO ${path} (FORMAT parquet);
          SELECT sum(one) FROM ${parquetIn([path])}`,
      ),
    );
  } finally {
    await workspace.store.delete([CHECK_FILE]);
  }
}
