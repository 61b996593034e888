import { execSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import manifest from '../package.json' with { type: 'json' };
import { CrisolError, messageOf } from '../src/errors.ts';

/** An npm package, and the folder that holds it. */
export interface Binding {
  name: string;
  folder: string;
}

const VERSION = manifest.dependencies['@duckdb/node-api'];

/** DuckDB's native code for Lambda. If this machine has another platform, npm fetches it once. */
export function linuxBinding(architecture: 'x64' | 'arm64'): Binding {
  const name = `@duckdb/node-bindings-linux-${architecture}`;
  if (process.platform === 'linux' && process.arch === architecture) {
    const api = createRequire(import.meta.url).resolve('@duckdb/node-api');
    const bindings = createRequire(api).resolve('@duckdb/node-bindings');
    return { name, folder: dirname(createRequire(bindings).resolve(`${name}/duckdb.node`)) };
  }
  const folder = join(homedir(), '.cache', 'crisol', `duckdb-${VERSION}-linux-${architecture}`);
  if (!existsSync(folder)) install(name, architecture, folder);
  return { name, folder };
}

function install(name: string, architecture: string, folder: string): void {
  mkdirSync(dirname(folder), { recursive: true });
  const cwd = mkdtempSync(`${folder}-`);
  const command =
    `npm install --os=linux --cpu=${architecture} --libc=glibc --ignore-scripts --no-audit ` +
    '--no-fund';
  try {
    // npm applies --os and --cpu only to optional dependencies, so install the parent package.
    writeFileSync(
      join(cwd, 'package.json'),
      JSON.stringify({ dependencies: { '@duckdb/node-bindings': VERSION } }),
    );
    execSync(command, { cwd, stdio: 'pipe' });
    renameSync(join(cwd, 'node_modules', name), folder);
  } catch (cause) {
    throw new CrisolError(
      `The functions need ${name}@${VERSION}, and npm could not fetch it. ` +
        'Check that your registry serves it.\n' +
        messageOf(cause),
      { cause },
    );
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}
