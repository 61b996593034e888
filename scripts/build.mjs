// Builds dist/: the library, the command, the CDK app, the functions and the type declarations
// (unless --no-types).
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { buildCommand } from './build-command.mjs';
import { buildFunctions } from './build-functions.mjs';
import { buildReportPage } from './build-report-page.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
rmSync('dist', { recursive: true, force: true });

// First, since the bundles of the engine take it in.
await buildReportPage('dist/report-page.js');

// zod is bundled, since its many modules are slow to load one by one.
const external = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies }).filter(
  (n) => n !== 'zod',
);
await build({
  entryPoints: { index: 'src/index.ts', cdk: 'infra/index.ts', 'cdk-app': 'infra/app.ts' },
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  external,
  logLevel: 'warning',
});

await buildCommand('dist', external);
await buildFunctions('dist/functions');

if (!process.argv.includes('--no-types')) {
  // Checking is the linter's job, and would slow every install from git.
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '--noCheck'], { stdio: 'inherit' });
}
