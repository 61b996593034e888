const MAX_LINES = 50;
const MAX_LINE_LENGTH = 1000;

/** Cuts these lines down to a message that SNS accepts: valid UTF-8, and at most 256 KiB. */
export function truncateMessage(lines: readonly string[]): string {
  // The cut may halve an emoji, and the SDK throws on the half.
  const shown = lines
    .slice(0, MAX_LINES)
    .map((line) => line.slice(0, MAX_LINE_LENGTH).replace(/\p{Surrogate}/gu, ''));
  if (lines.length > MAX_LINES) shown.push(`And ${lines.length - MAX_LINES} more.`);
  return shown.join('\n\n');
}
