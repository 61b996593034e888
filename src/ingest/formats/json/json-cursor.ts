import { LIMITS, recordTooLong } from '../../limits.ts';
import { Rejection } from '../../rejection.ts';
import type { Bytes } from '../bytes.ts';

const CHUNK_BYTES = 2 ** 16;
const SCALAR = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null|NaN|-?Infinity/y;
// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON forbids them in a string
const SIMPLE_STRING = /"[^"\\\x00-\x1f]*"/y;
const LONGEST_SCALAR = 1024;

export class JsonSyntaxError extends Rejection {}

/**
 * Walks JSON text of any size, token by token. `JSON.parse` would need all of it in memory, and
 * would round long numbers; here a number stays the text that it was.
 */
export class JsonCursor {
  private at = 0;
  /** How many arrays and objects it is in. */
  depth = 0;
  /** Where the text that is being captured starts, or -1. */
  private mark = -1;
  private offset = 0;

  constructor(
    private text: string,
    public line: number,
    private readonly bytes?: Bytes,
  ) {}

  /** A cursor of its own at the same place, to look ahead with. */
  fork(): JsonCursor {
    const fork = new JsonCursor(this.text, this.line, this.bytes);
    [fork.at, fork.depth, fork.offset] = [this.at, this.depth, this.offset];
    return fork;
  }

  /** Passes over a match of a sticky pattern, if the text that is in memory has one here. */
  match(pattern: RegExp, lineBreaks: number): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const match = pattern.exec(this.text);
    if (match) {
      this.at = pattern.lastIndex;
      this.line += lineBreaks;
    }
    return match;
  }

  /** The next token's first character, or '' at the end. */
  peek(): string {
    do {
      for (const { text } = this; this.at < text.length; this.at++) {
        const code = text.charCodeAt(this.at);
        if (code === 10) this.line++;
        else if (code !== 32 && code !== 9 && code !== 13) return text[this.at] ?? '';
      }
    } while (this.readMore());
    return '';
  }

  /** Steps into an array or object. */
  open(): void {
    this.at++;
    if (++this.depth <= LIMITS.jsonDepth) return;
    throw new Rejection(
      `its JSON is nested deeper than the limit of ${LIMITS.jsonDepth} ` +
        `at line ${this.line}. Flatten it.`,
    );
  }

  /** Whether the array or object has another member. If not, steps out of it. */
  hasMember(closer: ']' | '}', isFirst: boolean): boolean {
    if (this.peek() === closer) {
      this.at++;
      this.depth--;
      return false;
    }
    if (!isFirst) this.expect(',');
    return true;
  }

  key(): string {
    if (this.peek() !== '"') throw this.unexpected();
    const key = this.string();
    this.expect(':');
    return key;
  }

  string(): string {
    SIMPLE_STRING.lastIndex = this.at;
    if (SIMPLE_STRING.test(this.text)) {
      const start = this.at + 1;
      this.at = SIMPLE_STRING.lastIndex;
      return this.text.slice(start, this.at - 1);
    }
    let length = 1;
    for (; this.text[this.at + length] !== '"'; ) {
      if (this.at + length < this.text.length)
        length += this.text[this.at + length] === '\\' ? 2 : 1;
      else if (!this.readMore()) throw this.syntaxError('a string is not closed');
    }
    const token = this.text.slice(this.at, this.at + length + 1);
    this.at += token.length;
    try {
      return JSON.parse(token);
    } catch {
      throw this.syntaxError('a string has a line break or a bad escape');
    }
  }

  /** A number, true, false or null, as written. Python also writes NaN and Infinity. */
  scalar(): string {
    if (this.text.length - this.at < LONGEST_SCALAR) this.readMore();
    SCALAR.lastIndex = this.at;
    if (!SCALAR.test(this.text)) throw this.unexpected();
    const token = this.text.slice(this.at, SCALAR.lastIndex);
    this.at += token.length;
    return token;
  }

  skipValue(): void {
    const first = this.peek();
    if (first === '"') this.string();
    else if (first !== '[' && first !== '{') this.scalar();
    else {
      this.open();
      for (
        let isFirst = true;
        this.hasMember(first === '[' ? ']' : '}', isFirst);
        isFirst = false
      ) {
        if (first === '{') this.key();
        this.skipValue();
      }
    }
  }

  /** Passes over a value, and gives each string and number in it with the key that it is under. */
  *scalars(key = ''): Generator<[key: string, text: string]> {
    const first = this.peek();
    if (first !== '[' && first !== '{') {
      yield [key, first === '"' ? this.string() : this.scalar()];
      return;
    }
    this.open();
    for (let index = 0; this.hasMember(first === '[' ? ']' : '}', index === 0); index++)
      yield* this.scalars(first === '{' ? this.key() : key);
  }

  /** The text that `walk` passes over. Captures may be nested. */
  capture(walk: () => void): string {
    this.peek();
    const outermost = this.mark < 0;
    if (outermost) this.mark = this.at;
    const skipped = this.at - this.mark;
    walk();
    const text = this.text.slice(this.mark + skipped, this.at);
    if (outermost) this.mark = -1;
    return text;
  }

  unexpected(): JsonSyntaxError {
    const found = this.peek();
    return this.syntaxError(found ? `${JSON.stringify(found)} is unexpected` : 'it ends too early');
  }

  private expect(character: string): void {
    if (this.peek() !== character) throw this.unexpected();
    this.at++;
  }

  private syntaxError(problem: string): JsonSyntaxError {
    return new JsonSyntaxError(
      `it is not valid JSON at line ${this.line}: ${problem}. Export or download it again.`,
    );
  }

  private readMore(): boolean {
    if (!this.bytes || this.offset >= this.bytes.size) return false;
    const kept = this.mark < 0 ? this.at : this.mark;
    if (this.text.length - kept > LIMITS.recordBytes) throw recordTooLong(this.line);
    // A long record is read in growing pieces, since each is joined to all that is kept.
    const length = Math.max(CHUNK_BYTES, (this.text.length - kept) >> 3);
    const chunk = this.bytes.read(this.offset, this.offset + length + 3);
    let end = Math.min(length, chunk.length);
    // Not in the middle of a character.
    while (((chunk[end] ?? 0) & 0xc0) === 0x80) end++;
    this.text = this.text.slice(kept) + chunk.toString('utf8', 0, end);
    this.offset += end;
    this.at -= kept;
    if (this.mark >= 0) this.mark = 0;
    return true;
  }
}
