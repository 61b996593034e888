import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { build } from 'esbuild';
import { createJiti } from 'jiti';

const { BUNDLE, BYTECODE, compileBundle } = await createJiti(import.meta.url).import(
  '../src/cli/command-bundle.ts',
);

/** Every run loads these, so they go into the bundle and its bytecode. */
const ALWAYS_LOADED = ['@duckdb/node-api', 'commander', 'croner', 'p-limit'];

/** The command: `crisol.js`, the bundle that it runs, and that bundle's bytecode. */
export async function buildCommand(outdir, packages) {
  const common = { bundle: true, platform: 'node', target: 'node20', logLevel: 'warning' };
  await build({ ...common, entryPoints: { crisol: 'src/cli/launch.ts' }, outdir, format: 'esm' });
  chmodSync(join(outdir, 'crisol.js'), 0o755);
  await build({
    ...common,
    entryPoints: ['src/cli/main.ts'],
    outfile: join(outdir, BUNDLE),
    format: 'cjs',
    external: ['#report-page', ...packages.filter((name) => !ALWAYS_LOADED.includes(name))],
    // A script that is compiled by hand has no `import`.
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': 'moduleUrl' },
    banner: { js: '(function (require, moduleUrl) {' },
    footer: { js: '})' },
  });

  // V8 would leave each function until its first call. It refuses bytecode that was saved under
  // other flags.
  setFlagsFromString('--no-lazy');
  const script = compileBundle(outdir);
  setFlagsFromString('--lazy');
  writeFileSync(join(outdir, BYTECODE), script.createCachedData());
}
