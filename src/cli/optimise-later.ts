import { setFlagsFromString } from 'node:v8';

let isDue = process.versions.node.startsWith('20.');

/**
 * Node 20 compiles a function to machine code when it is barely warm, on the cores that DuckDB needs, and a short run
 * never earns that back. Later versions wait longer, and lack the flag. Call it only once the run is under way: after a
 * change of flags, V8 refuses the bytecode of Node's own modules, and a thread takes twice as long to start.
 */
export function optimiseLater(): void {
  if (isDue) setFlagsFromString('--interrupt-budget=1000000');
  isDue = false;
}
