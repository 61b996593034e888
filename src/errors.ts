/**
 * Something the user can mend. Its message names the cause and the fix; it is shown without a
 * stack, and never retried.
 */
export class CrisolError extends Error {
  override readonly name: string = 'CrisolError';
}

/** A wrong call: a bad argument, option or name. The command exits with status 2. */
export class UsageError extends CrisolError {
  override readonly name: string = 'UsageError';
}

export interface Problem {
  /** Relative to the project folder. */
  file: string;
  line: number;
  message: string;
}

/** Everything that is wrong with a pipeline, at once. */
export class InvalidPipelineError extends UsageError {
  override readonly name: string = 'InvalidPipelineError';

  constructor(readonly problems: readonly Problem[]) {
    super(problems.map(({ file, line, message }) => `${file}:${line}: ${message}`).join('\n'));
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && error.code ? String(error.code) : undefined;
}

export function isDiskFull(error: unknown): boolean {
  return codeOf(error) === 'ENOSPC' || codeOf(error) === 'EDQUOT';
}
