import { UsageError } from '../../errors.ts';

const REDACTED = '[erased]';

/** Whom an erasure is about: the records in which a column has a value. */
export class Subject {
  readonly column: string;
  readonly value: string;
  /**
   * Whether the value points to the person wherever it stands, as an email address does. A short
   * code or number does so only in its own column: elsewhere, 42 is an amount or a row count.
   */
  readonly isDistinctive: boolean;
  private readonly lowered: string;
  private readonly mindsCase: boolean;
  private readonly word: RegExp;

  constructor(column: string, value: string) {
    this.column = column.trim();
    this.value = value.normalize().trim();
    if (!this.column || !this.value) {
      throw new UsageError('Give a column and a value, as in: crisol erase email=ana@example.com');
    }
    this.isDistinctive = this.value.length >= (/\p{L}/u.test(this.value) ? 6 : 9);
    this.lowered = this.value.toLowerCase();
    // In a generated key such as aB3x, another case is another person.
    this.mindsCase = /^(?=.*[a-z])(?=.*[A-Z])(?=.*\d)[\w-]+$/.test(this.value);
    const literal = this.value.replace(/[.*+?^${}()|[\]\\]/g, '\\$&');
    // Not as part of a longer word or address: jo.ana@example.com is someone else.
    this.word = new RegExp(
      `(?<![\\p{L}\\p{N}][._+-]?)${literal}(?![._+-]?[\\p{L}\\p{N}])`,
      this.mindsCase ? 'gu' : 'giu',
    );
  }

  /** Whether a cell is the value, but for spaces around it and, as a rule, its case. */
  is(text: string): boolean {
    const cell = text.normalize().trim();
    return this.mindsCase ? cell === this.value : cell.toLowerCase() === this.lowered;
  }

  isQuotedIn(text: string): boolean {
    return text.toLowerCase().includes(this.lowered) && text.search(this.word) >= 0;
  }

  /** Object keys escape some characters, and a Delta log escapes them again. */
  isInPath(text: string): boolean {
    const once = encodeURIComponent(this.value);
    const lowered = text.toLowerCase();
    return [this.value, once, encodeURIComponent(once)].some((form) =>
      lowered.includes(form.toLowerCase()),
    );
  }

  /** Text that is no record, such as a header or a message, without a distinctive value. */
  redact(text: string): string {
    return this.isDistinctive ? text.replace(this.word, REDACTED) : text;
  }
}
