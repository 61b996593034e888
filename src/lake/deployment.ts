import * as z from 'zod';
import { ParamValues } from '../pipeline/compiled.ts';
import type { Lake } from './lake.ts';
import { DEPLOYMENT } from './object-keys.ts';

/** The record of a lake's deployment, which `cdk deploy` writes. */
export const Deployment = z.object({
  /** The fingerprint of the compiled pipeline. */
  pipeline: z.string(),
  params: ParamValues,
  stateMachineArn: z.string(),
});
export type Deployment = z.infer<typeof Deployment>;

export function readDeployment(lake: Lake): Promise<Deployment | undefined> {
  return lake.getJson(DEPLOYMENT, Deployment);
}
