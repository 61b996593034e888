import { deltaLogPrefix } from '../object-keys.ts';

/** Where a commit of Crisol's says which run and release it is of. */
export const COMMIT_INFO = { start: 0, end: 1024 };

export function commitKey(table: string, version: number): string {
  return `${deltaLogPrefix(table)}${padded(version)}.json`;
}

export function checkpointKey(table: string, version: number): string {
  return `${deltaLogPrefix(table)}${padded(version)}.checkpoint.parquet`;
}

export function lastCheckpointKey(table: string): string {
  return `${deltaLogPrefix(table)}_last_checkpoint`;
}

/** The version of a commit or checkpoint. */
export function versionIn(objectKey: string): number | undefined {
  const digits = /\/_delta_log\/(\d{20})\./.exec(objectKey)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

function padded(version: number): string {
  return String(version).padStart(20, '0');
}
