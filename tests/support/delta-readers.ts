import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { afterAll } from 'vitest';
import { condaEnvironment } from './conda.ts';

const { prefix, missing } = condaEnvironment('delta', ['deltalake', 'polars', 'pyarrow']);
export const noDeltaReaders = missing;
export const ENGINES = ['delta-rs', 'polars'];

// One Python serves a whole test file, since its imports take seconds.
let python = null;
let answers = null;
afterAll(() => python?.stdin.end());

/**
 * A table as another engine reads it: `{ version, types, count, rows }`. The options are `version`, `where` (SQL),
 * `filters` (PyArrow's) and `to`, a Parquet file that takes the rows instead.
 */
export async function readDelta(lakeFolder, table, engine = 'delta-rs', options = {}) {
  python ??= spawn(
    join(prefix, process.platform === 'win32' ? 'python.exe' : 'bin/python'),
    [join(import.meta.dirname, 'read-delta.py')],
    { stdio: ['pipe', 'pipe', 'inherit'], env: { ...process.env, RUST_BACKTRACE: '0' } },
  );
  answers ??= createInterface(python.stdout)[Symbol.asyncIterator]();
  python.stdin.write(
    `${JSON.stringify({ path: join(lakeFolder, ...table.split('.')), engine, ...options })}\n`,
  );
  const answer = JSON.parse((await answers.next()).value);
  if (answer.error) throw new Error(`${engine} could not read ${table}: ${answer.error}`);
  return answer;
}
