// Installs the locked dependencies unless they are there already. Run it, or import it before
// anything that needs them.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const root = new URL('..', import.meta.url);
const readJson = (path) => JSON.parse(readFileSync(new URL(path, root), 'utf8'));
const { packages } = readJson('package-lock.json');

function isInstalled(name) {
  const folder = `node_modules/${name}`;
  const manifest = `${folder}/package.json`;
  return (
    existsSync(new URL(manifest, root)) && readJson(manifest).version === packages[folder].version
  );
}

if (
  !Object.keys({ ...packages[''].dependencies, ...packages[''].devDependencies }).every(isInstalled)
) {
  console.error('Installing the dependencies with npm ci…');
  // On Windows npm is a batch file, which only a shell can start. Its scripts would build what the
  // caller builds next.
  const { status } = spawnSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund', {
    cwd: root,
    shell: true,
    stdio: ['ignore', process.stderr, process.stderr],
  });
  if (status !== 0) process.exit(status ?? 1);
}
