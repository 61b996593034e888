// npm test: installs what is missing, then lints and runs every tier. With arguments, it only
// passes them to vitest.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import './ensure-installed.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const filters = process.argv.slice(2);
const steps = [
  () =>
    filters.length ||
    spawnSync('npm run --silent lint', { cwd: root, shell: true, stdio: 'inherit' }).status === 0,
  () =>
    spawnSync(process.execPath, ['node_modules/vitest/vitest.mjs', 'run', ...filters], {
      cwd: root,
      stdio: 'inherit',
    }).status === 0,
];
process.exitCode = steps.every((step) => step()) ? 0 : 1;
