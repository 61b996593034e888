/** A pattern for this text in a chunk that is read as Latin-1, one character to a byte. */
export function literal(text: string): string {
  return [...Buffer.from(text)].map((byte) => `\\x${byte.toString(16).padStart(2, '0')}`).join('');
}

/** The same in any case. Any bytes pass for a run of characters outside ASCII. */
export function caseless(text: string): string {
  return text.replace(/([a-z])|([ -~])|[^ -~]+/gi, (_, letter?: string, other?: string) => {
    if (letter) return `[${letter.toLowerCase()}${letter.toUpperCase()}]`;
    return other ? literal(other) : '[^ -~]+';
  });
}
