// npm start [-- EXAMPLE]: installs, builds, and runs an example on a generated sample, with no
// network.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const projectOf = (name) => join(root, 'examples', name);
const examples = readdirSync(join(root, 'examples')).filter((name) =>
  existsSync(join(projectOf(name), 'pipeline.ts')),
);
const [example = 'online-retail', ...others] = process.argv.slice(2);
if (!examples.includes(example) || others.length) {
  console.error(`Usage: npm start [-- EXAMPLE], where EXAMPLE is one of ${examples.join(', ')}.`);
  process.exit(2);
}

await import('./ensure-installed.mjs');
const build = spawnSync(process.execPath, [join(root, 'scripts/build.mjs'), '--no-types'], {
  stdio: 'inherit',
});
if (build.status !== 0) process.exit(build.status ?? 1);

// The sample has a lake of its own, so that its rows never mix with real ones in the project's
// lake/.
const { runSample } = await import('./samples/run-sample.mjs');
process.exitCode = await runSample(example, join(projectOf(example), 'sample-lake'));
