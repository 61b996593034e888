import { codeOf, messageOf } from '../../errors.ts';

export const DISK_FULL =
  'The disk is full. Nothing was lost: free some space ("crisol vacuum" may help) and run again.';

/** Node gives a code, and DuckDB only the system's words. */
export function isDiskFull(error: unknown): boolean {
  const code = codeOf(error);
  return (
    code === 'ENOSPC' ||
    code === 'EDQUOT' ||
    /no space left on device|quota exceeded|not enough space on the disk/i.test(messageOf(error))
  );
}
