import { CommanderError } from 'commander';
import {
  CrisolError,
  codeOf,
  InvalidPipelineError,
  isDiskFull,
  messageOf,
  UsageError,
} from '../errors.ts';
import { bad, jsonOf, tell } from './terminal/print.ts';

const NO_ROOM =
  'The disk is full. Free some space (TMPDIR says where scratch files go), then try again.';
const NO_ACCESS =
  'Permission was denied. Check who owns the path, and that no other program has it open.';
const ADVICE: Record<string, string> = {
  EACCES: NO_ACCESS,
  EPERM: NO_ACCESS,
  EBUSY: NO_ACCESS,
  EROFS: 'The disk is read-only. Choose another folder.',
  ENOENT: 'A file or folder is missing. Check the path.',
  ENOTDIR: 'A file stands where a folder is needed. Check the path.',
  EEXIST: 'A file stands where a folder is needed. Check the path.',
  EISDIR: 'A folder stands where a file is needed. Check the path.',
  ENAMETOOLONG: 'A name is too long for this disk. Shorten it.',
  EMFILE: 'Too many files are open. Raise the limit (ulimit -n).',
};

/**
 * Tells the user what went wrong, with no stack unless CRISOL_DEBUG is set, and gives the exit
 * status.
 */
export function reportFailure(error: unknown, json: boolean): number {
  // The reader has all that it wanted, as with `| head`.
  if (codeOf(error) === 'EPIPE') return Number(process.exitCode ?? 0);
  const commander = error instanceof CommanderError;
  if (commander && error.exitCode === 0) return 0;
  const message = commander ? error.message : explain(error);
  if (!commander) tell([bad(message)]);
  if (process.env.CRISOL_DEBUG && error instanceof Error) console.error(error);
  const problems = error instanceof InvalidPipelineError ? error.problems : undefined;
  if (json) process.stdout.write(jsonOf({ error: message, problems }));
  return commander || error instanceof UsageError ? 2 : 1;
}

export function explain(error: unknown): string {
  const message = messageOf(error);
  if (error instanceof CrisolError) return message;
  const advice = isDiskFull(error) ? NO_ROOM : ADVICE[codeOf(error) ?? ''];
  return advice
    ? `${advice} (${message})`
    : `Unexpected error: ${message}\nTry again. ` +
        'If it stays, set CRISOL_DEBUG=1 to see where it arose.';
}
