import fs from 'node:fs';
import { unlessMissing } from './file-stats.ts';

/** A line break (in UTF-16 too), the end of a Parquet file, or a zip's closing record. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: the formats' signatures have them
const WHOLE_END = /(?:[\r\n]\0?|PAR1|PK\x05\x06.{18})$/s;
const TAIL_BYTES = 22;
/** A file that took this long, and this long for each megabyte, was written with pauses. */
const SLOW_MS = 1000;

/**
 * Whether a local file looks as a copy does that has paused: the last thing done to it was a write,
 * and it has paused before or does not end as a finished file would. A rename or a `cp -p` comes
 * after the last write, and leaves the change time later than the modification time.
 */
export function mayBeCutShort(path: string): boolean {
  const file = unlessMissing(() => fs.openSync(path, 'r'));
  if (file === undefined) return false;
  try {
    const { size, birthtimeMs, ctimeMs, mtimeMs } = fs.fstatSync(file);
    if (ctimeMs - mtimeMs > 1) return false;
    // Some file systems record no birth time, and give 0.
    if (birthtimeMs && mtimeMs - birthtimeMs > SLOW_MS * Math.max(1, size / 1e6)) return true;
    const tail = Buffer.alloc(Math.min(size, TAIL_BYTES));
    fs.readSync(file, tail, 0, tail.length, size - tail.length);
    const end = tail.toString('latin1');
    // Neither of these can be cut short unnoticed: reading them tells.
    if (/\.gz$/i.test(path) || (/\.(json|jsonl|ndjson)$/i.test(path) && /[\]}]$/.test(end)))
      return size === 0;
    return !WHOLE_END.test(end);
  } finally {
    fs.closeSync(file);
  }
}
