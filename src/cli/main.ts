import * as z from 'zod';
import { reportFailure } from './failure.ts';
import { buildProgram } from './program.ts';

// A command uses most schemas once or twice, which does not repay generating code for them.
z.config({ jitless: true });

const json = process.argv.includes('--json');

function failAtOnce(error: unknown): never {
  process.exit(reportFailure(error, json));
}

process.on('uncaughtException', failAtOnce);
// A failed write to standard output reaches its writer. One to standard error has nowhere to be
// told.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

buildProgram()
  .parseAsync()
  .catch((error: unknown) => {
    process.exitCode = reportFailure(error, json);
  });
