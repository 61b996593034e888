import { execFile, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, openSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { S3 } from '@aws-sdk/client-s3';
import { ACCOUNT, REGION } from './account.ts';
import { NODE, PYTHON } from './tools.ts';

/** Runs deployed zips as Lambda does: a process for each execution environment, kept warm, one invocation at a time. */
export class LambdaHost {
  /** Each finished invocation: `{ name, event, result or error, peakMegabytes }`. */
  invocations = [];
  #functions = new Map();
  #code = new Map();
  /** By the access key that each was given, which tells whose a request is. */
  #environments = new Map();

  /** `folder` must be away from any node_modules, so that a package missing from the zip is missing here too. */
  constructor({ folder, endpoint, motoPort }) {
    Object.assign(this, { folder, endpoint, motoPort, log: join(folder, 'functions.log') });
    this.logFile = openSync(this.log, 'a');
  }

  async api(route) {
    // moto picks the service and the region from this header.
    const authorization = `AWS4-HMAC-SHA256 Credential=test/20000101/${REGION}/lambda/aws4_request`;
    const reply = await fetch(`http://127.0.0.1:${this.motoPort}/2015-03-31/${route}`, {
      headers: { authorization },
    });
    if (!reply.ok) throw new Error(`GET ${route}: ${reply.status} ${await reply.text()}`);
    return reply.json();
  }

  environmentOf(accessKey) {
    return this.#environments.get(accessKey);
  }

  async invoke(nameOrArn, event) {
    const name = nameOrArn.replace(/^arn:.*:function:/, '');
    if (!this.#functions.has(name)) this.#functions.set(name, this.#load(name));
    const deployed = await this.#functions.get(name);
    const { config, idle } = deployed;
    const environment = idle.pop() ?? this.#start(deployed);
    const context = {
      awsRequestId: randomUUID(),
      functionName: name,
      functionVersion: '$LATEST',
      invokedFunctionArn: config.FunctionArn,
      memoryLimitInMB: String(config.MemorySize),
    };
    environment.event = event;
    const timer = setTimeout(() => environment.kill('Sandbox.Timedout'), config.Timeout * 1000);
    const answered = environment.ready.then(async () => {
      environment.child.send({ event, context, deadline: Date.now() + config.Timeout * 1000 });
      return (await once(environment.child, 'message'))[0];
    });
    const reply = await Promise.race([answered, environment.died]);
    clearTimeout(timer);
    if (reply.peakMegabytes) idle.push(environment);
    this.invocations.push({ name, event, ...reply });
    return reply;
  }

  async stop() {
    for (const environment of this.#environments.values()) environment.kill();
    await Promise.all([...this.#environments.values()].map(({ died }) => died));
  }

  async #load(name) {
    const { Configuration: config, Code } = await this.api(`functions/${name}`);
    // The location names a real AWS host, and is never fetched. Its path is the asset's key.
    const key = new URL(Code.Location).pathname.slice(1);
    if (!this.#code.has(key)) this.#code.set(key, this.#unpack(key));
    return { config, root: await this.#code.get(key), idle: [] };
  }

  async #unpack(Key) {
    const s3 = new S3({
      endpoint: this.endpoint,
      forcePathStyle: true,
      responseChecksumValidation: 'WHEN_REQUIRED',
    });
    const { Body } = await s3.getObject({
      Bucket: `cdk-hnb659fds-assets-${ACCOUNT}-${REGION}`,
      Key,
    });
    const root = join(this.folder, `code-${Key.slice(0, 8)}`);
    await writeFile(`${root}.zip`, Body);
    await promisify(execFile)(PYTHON, ['-m', 'zipfile', '-e', `${root}.zip`, root]);
    return root;
  }

  #start({ config, root, idle }) {
    const accessKey = `FUNCTION${this.#environments.size}`;
    const tmp = join(this.folder, accessKey);
    mkdirSync(tmp);
    // Lambda's limit on open files. It is the hard limit too, or Node would raise it.
    const command = [
      '-c',
      'ulimit -n 1024 && exec "$@"',
      'sh',
      NODE,
      join(import.meta.dirname, 'runtime.mjs'),
    ];
    const child = spawn('/bin/sh', command, {
      cwd: root,
      stdio: ['ignore', this.logFile, this.logFile, 'ipc'],
      env: {
        ...config.Environment?.Variables,
        _HANDLER: config.Handler,
        HOME: tmp,
        TMPDIR: tmp,
        AWS_ACCESS_KEY_ID: accessKey,
        AWS_SECRET_ACCESS_KEY: 'test',
        AWS_SESSION_TOKEN: 'test',
        AWS_REGION: REGION,
        AWS_ENDPOINT_URL: this.endpoint,
        AWS_EC2_METADATA_DISABLED: 'true',
        AWS_LAMBDA_FUNCTION_NAME: config.FunctionName,
        AWS_LAMBDA_FUNCTION_MEMORY_SIZE: config.MemorySize,
      },
    });
    let errorType = 'Runtime.ExitError';
    const environment = {
      name: config.FunctionName,
      child,
      ready: once(child, 'message'),
      died: once(child, 'exit').then(([code, signal]) => {
        if (idle.includes(environment)) idle.splice(idle.indexOf(environment), 1);
        return { error: { errorType, errorMessage: `Runtime exited with ${signal ?? code}` } };
      }),
      kill(as = errorType) {
        errorType = as;
        child.kill('SIGKILL');
      },
    };
    this.#environments.set(accessKey, environment);
    return environment;
  }
}
