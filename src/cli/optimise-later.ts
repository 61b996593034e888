import { setFlagsFromString } from 'node:v8';

/**
 * Node 20 compiles a function to machine code when it is barely warm, on the cores that DuckDB needs, and a short run
 * never earns that back. Later versions wait longer, and lack the flag. Call it once the run's code is loaded: after a
 * change of flags, V8 refuses the bytecode of Node's own modules.
 */
export function optimiseLater(): void {
  if (process.versions.node.startsWith('20.')) setFlagsFromString('--interrupt-budget=1000000');
}
