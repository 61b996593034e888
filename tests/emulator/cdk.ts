import { execFile } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { ACCOUNT, REGION } from './account.ts';

const CDK = createRequire(import.meta.url).resolve('aws-cdk/bin/cdk');
const ROOT = resolve(import.meta.dirname, '../..');

/** The real `cdk` command, run against an endpoint. It keeps its files under `folder`. */
export function cdkFor(endpoint, folder) {
  const env = {
    ...process.env,
    AWS_ENDPOINT_URL: endpoint,
    AWS_RESPONSE_CHECKSUM_VALIDATION: 'WHEN_REQUIRED',
    CDK_HOME: folder,
  };
  const cdk = (args, cwd) =>
    promisify(execFile)(process.execPath, [CDK, ...args, '--no-notices'], { cwd, env });
  return {
    // Away from cdk.json, since bootstrapping needs no app.
    bootstrap: () => cdk(['bootstrap', `aws://${ACCOUNT}/${REGION}`], folder),

    /** `cdk deploy` at the repository's root, with this context. Gives the stack's outputs and what was synthesized. */
    async deploy(context) {
      const assembly = mkdtempSync(join(folder, 'cdk.out-'));
      const outputsFile = join(assembly, 'outputs.json');
      const settings = Object.entries(context).flatMap(([name, value]) => [
        '-c',
        `${name}=${value}`,
      ]);
      await cdk(
        ['deploy', ...settings, '--require-approval', 'never', '-o', assembly, '-O', outputsFile],
        ROOT,
      );
      const [[stack, outputs]] = Object.entries(JSON.parse(readFileSync(outputsFile, 'utf8')));
      const template = JSON.parse(readFileSync(join(assembly, `${stack}.template.json`), 'utf8'));
      const bundle = join(
        assembly,
        readdirSync(assembly).find((name) => name.startsWith('asset.')),
      );
      return { ...outputs, stack, template, bundle };
    },
  };
}
