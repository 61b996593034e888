// The bytecode cache. A run with nothing to do would spend most of its time loading and compiling
// modules. So the build puts the command in one file and saves V8's bytecode for it
// (scripts/build-command.mjs), and launch.ts starts from the two.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { arch, platform, version } from 'node:process';
import { Script } from 'node:vm';

/**
 * The command and most of its packages as one function, which Node need not find and link module by
 * module.
 */
export const BUNDLE = 'command.bundle.js';

export type Bundled = (require: NodeJS.Require, moduleUrl: string) => void;

/** V8's bytecode for the bundle. It serves only the kind of Node that the build ran on. */
export const BYTECODE: string = `command.${version}-${platform}-${arch}.bytecode`;

/** Without bytecode that it can use, V8 compiles the source, and the command only starts later. */
export function compileBundle(folder: string): Script {
  const filename = join(folder, BUNDLE);
  return new Script(readFileSync(filename, 'utf8'), { filename, cachedData: bytecodeIn(folder) });
}

function bytecodeIn(folder: string): Buffer | undefined {
  try {
    return readFileSync(join(folder, BYTECODE));
  } catch {
    return undefined;
  }
}
