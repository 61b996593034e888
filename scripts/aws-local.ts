// npm run aws:local [-- NAME=VALUE…]: deploys a pipeline on the emulator, and leaves it up until
// Ctrl-C.
import '../tests/support/offline.ts';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { cdkFor } from '../tests/emulator/cdk.ts';
import { startEmulator } from '../tests/emulator/emulator.ts';
import { HTTPFS, NODE, noEmulator } from '../tests/emulator/tools.ts';

if (noEmulator) {
  console.error(`The emulator cannot run here: ${noEmulator}. See docs/emulator.md.`);
  process.exit(1);
}
const context = Object.fromEntries(
  process.argv.slice(2).map((setting) => setting.split(/=(.*)/s, 2)),
);
// npm runs a script at the package's root, and says where it was called from.
if (context.project) context.project = resolve(process.env.INIT_CWD ?? '.', context.project);

const stopped = Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
const emulator = await startEmulator();
try {
  console.error('Running cdk bootstrap and cdk deploy, which take about a minute.');
  const cdk = cdkFor(emulator.endpoint, emulator.folder);
  await cdk.bootstrap();
  const { stack, LakeUrl } = await cdk.deploy({ ...context, httpfs: HTTPFS });
  console.log(`${stack} is deployed. In another terminal:

  export AWS_ENDPOINT_URL=${emulator.endpoint} AWS_REGION=us-east-1 AWS_ACCESS_KEY_ID=test AWS_SECRET_ACCESS_KEY=test
  export CRISOL_HTTPFS=${HTTPFS}
  alias crisol='${NODE} ${resolve('dist/crisol.js')} --project ${context.project ?? resolve('examples/online-retail')} --lake ${LakeUrl}'

  crisol drop FILE…       # a run starts by itself
  crisol run --remote
  crisol status

The functions log to ${emulator.log}. Ctrl-C ends the emulator, and all that is in it.`);
  await stopped;
} catch (error) {
  console.error(error.stderr ?? error);
  process.exitCode = 1;
} finally {
  await emulator.stop();
}
