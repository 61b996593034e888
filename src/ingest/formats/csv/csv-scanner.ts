import { LIMITS, recordTooLong } from '../../limits.ts';
import type { CsvDialect } from './csv-body.ts';

const [LF, CR, SPACE, QUOTE] = [10, 13, 32, 34];

/** Not an enum, since `passQuoted` negates one to return it in place of a position. */
const Outcome = { Found: 0, Broken: 1, NeedsMore: 2 } as const;
type Outcome = number;

/**
 * A delimiter such as ", ". People leave its space out before a quoted or empty cell. Before other
 * text the mark alone is no delimiter, so that `1, 1,234.50` has two cells.
 */
const SPACED = /^[\t!-~] $/;

/**
 * Finds the records in a chunk of delimited text, without decoding it. Splitting a file into ranges
 * and reading it both use this, so they agree on where a record ends. After `next()`, the fields
 * describe the record.
 */
export class CsvScanner {
  start = 0;
  /** Before the line end. */
  end = 0;
  /** After the line end, where the next record starts. */
  after = 0;
  cells = 0;
  /** How many lines it takes up. */
  lines = 0;
  /** Its quotes do not pair up, so the record is taken to be this one line. */
  broken = false;
  private readonly delimiterBytes: Buffer;
  /** The delimiter's first byte, and the escape character. Each is -1 if there is none. */
  private readonly delimiter: number;
  private readonly escape: number;
  private readonly isSpaced: boolean;
  private text?: string;
  private nextQuote = -1;
  private nextCr = -1;

  constructor(
    readonly chunk: Buffer,
    private readonly isLast: boolean,
    dialect: CsvDialect,
    /** The header's number of cells, if it is known. */
    private readonly width = 0,
  ) {
    this.delimiterBytes = Buffer.from(dialect.delimiter);
    this.delimiter = this.delimiterBytes[0] ?? -1;
    this.isSpaced = SPACED.test(dialect.delimiter);
    this.escape = dialect.escape?.charCodeAt(0) ?? -1;
  }

  /** False when the chunk has no further whole record. `line` is for the text of a rejection. */
  next(line: number): boolean {
    const start = this.after;
    if (start >= this.chunk.length) return false;
    let outcome = this.scan(start);
    if (outcome === Outcome.Found && this.lines > 1 && this.width && !this.fitsHeader()) {
      outcome = this.swallowsRecord(start) ? Outcome.Broken : this.scan(start);
    }
    const reach = (outcome === Outcome.NeedsMore ? this.chunk.length : this.end) - start;
    if (outcome === Outcome.Broken || reach > LIMITS.recordBytes) {
      const end = this.lineEnd(start);
      if (end - start > LIMITS.recordBytes) throw recordTooLong(line);
      this.cells = this.lines = 1;
      outcome = this.close(end);
      this.broken = true;
    } else {
      this.broken = false;
    }
    this.start = start;
    if (outcome === Outcome.NeedsMore) this.after = start;
    return outcome === Outcome.Found;
  }

  /** As `next`, but `cells` may be wrong: an ordinary record is passed over at native speed. */
  skim(line: number): boolean {
    if (this.escape >= 0) return this.next(line);
    this.text ??= this.chunk.toString('latin1');
    const { text, after: start } = this;
    if (this.nextQuote < start) this.nextQuote = indexOrEnd(text, '"', start);
    if (this.nextCr < start) this.nextCr = indexOrEnd(text, '\r', start);
    let { nextQuote, nextCr } = this;
    const firstFeed = indexOrEnd(text, '\n', start);
    let lineFeed = firstFeed;
    let lines = 1;
    while (nextQuote < lineFeed) {
      const close = this.closingQuote(text, start, nextQuote);
      if (close < 0) return this.next(line);
      for (; lineFeed < close; lines++) lineFeed = indexOrEnd(text, '\n', lineFeed + 1);
      nextQuote = indexOrEnd(text, '"', close + 1);
    }
    while (nextCr < lineFeed - 1 && text[nextCr + 1] === '\n')
      nextCr = indexOrEnd(text, '\r', nextCr + 1);
    const isPlain =
      lineFeed < text.length && lineFeed <= nextCr + 1 && lineFeed - start <= LIMITS.recordBytes;
    if (!isPlain || (lines > 1 && this.mayBeRecord(firstFeed + 1))) return this.next(line);
    this.nextQuote = nextQuote;
    this.nextCr = nextCr;
    this.start = start;
    this.end = lineFeed > start && text[lineFeed - 1] === '\r' ? lineFeed - 1 : lineFeed;
    this.after = lineFeed + 1;
    this.lines = lines;
    this.broken = false;
    return true;
  }

  /** Of the cell that this quote opens; -1 unless the cell keeps to RFC 4180. */
  private closingQuote(text: string, start: number, open: number): number {
    const { chunk, delimiter } = this;
    if (this.delimiterBytes.length !== 1 || (open > start && chunk[open - 1] !== delimiter))
      return -1;
    let close = text.indexOf('"', open + 1);
    while (close >= 0 && chunk[close + 1] === QUOTE) close = text.indexOf('"', close + 2);
    return close >= 0 && this.endsCell(close + 1) ? close : -1;
  }

  /** False if the line that starts here is plainly not a record as wide as the header. */
  private mayBeRecord(start: number): boolean {
    const { chunk, delimiter } = this;
    let cells = 1;
    for (let at = start; chunk[at] !== LF; at++) {
      if (chunk[at] === QUOTE) return true;
      if (chunk[at] === delimiter) cells++;
    }
    return cells === this.width;
  }

  /** Whether the record is as wide as the header, but for a closing delimiter. */
  fitsHeader(): boolean {
    return (
      this.cells === this.width ||
      (this.cells === this.width + 1 && this.chunk[this.end - 1] === this.delimiter)
    );
  }

  /** Whether a ragged record's second line is a good record. Then its first left a quote open. */
  private swallowsRecord(start: number): boolean {
    const { end } = this;
    this.close(this.lineEnd(start));
    return this.scan(this.after) === Outcome.Found && this.end <= end && this.cells === this.width;
  }

  private lineEnd(from: number): number {
    const { chunk } = this;
    let at = from;
    while (at < chunk.length && chunk[at] !== LF && chunk[at] !== CR) at++;
    return at;
  }

  private close(end: number): Outcome {
    const { chunk } = this;
    if (!this.isLast && end + (chunk[end] === LF ? 0 : 1) >= chunk.length) return Outcome.NeedsMore;
    this.end = end;
    this.after = Math.min(end + (chunk[end] === CR && chunk[end + 1] === LF ? 2 : 1), chunk.length);
    return Outcome.Found;
  }

  private scan(start: number): Outcome {
    const { chunk, delimiter } = this;
    const { length } = chunk;
    const stride = this.delimiterBytes.length;
    let cells = 1;
    let at = start;
    let cellStart = start;
    this.lines = 1;
    while (at < length) {
      const byte = chunk[at] as number;
      if (byte === delimiter && (stride === 1 || this.delimiterAt(at))) {
        cells++;
        at += this.isSpaced && chunk[at + 1] !== SPACE ? 1 : stride;
        cellStart = at;
      } else if (byte === this.escape) at += this.escapes(at) ? 2 : 1;
      else if (byte > QUOTE) at++;
      else if (byte === LF || byte === CR) break;
      else if (byte === QUOTE && at === cellStart) {
        at = this.passQuoted(at);
        if (at < 0) return -at;
      } else at++;
    }
    this.cells = cells;
    return this.close(at);
  }

  /** Whether the backslash here escapes the next byte. In `C:\temp` and `\N` it is only text. */
  private escapes(at: number): boolean {
    const next = this.chunk[at + 1];
    return next === QUOTE || next === this.escape || next === this.delimiter;
  }

  private delimiterAt(at: number): boolean {
    const { chunk, delimiterBytes } = this;
    if (chunk[at] !== this.delimiter) return false;
    if (this.isSpaced) return [SPACE, QUOTE, this.delimiter, LF, CR].includes(chunk[at + 1] ?? LF);
    return (
      delimiterBytes.length === 1 ||
      delimiterBytes.every((byte, offset) => chunk[at + offset] === byte)
    );
  }

  private endsCell(at: number): boolean {
    return (
      at >= this.chunk.length ||
      this.delimiterAt(at) ||
      this.chunk[at] === LF ||
      this.chunk[at] === CR
    );
  }

  /** Where the cell that opens with this quote ends, or an outcome, negated. */
  private passQuoted(open: number): number {
    const { chunk } = this;
    const { length } = chunk;
    let breaks = 0;
    let at = open + 1;
    for (; ; at++) {
      if (at >= length) return this.isLast ? -Outcome.Broken : -Outcome.NeedsMore;
      const byte = chunk[at] as number;
      if (byte === this.escape && this.escapes(at)) at++;
      if (byte > QUOTE) continue;
      if (byte === QUOTE) {
        if (chunk[++at] !== QUOTE) break;
      } else if (byte === LF || (byte === CR && chunk[at + 1] !== LF)) breaks++;
    }
    this.lines += breaks;
    if (this.endsCell(at)) return at;

    let end = at;
    let onlySpaces = true;
    for (; !this.endsCell(end); end++) onlySpaces &&= chunk[end] === SPACE;
    if (end >= length && !this.isLast) return -Outcome.NeedsMore;
    if (onlySpaces) return end;
    // `"Big" Joe` is a cell that was never quoted. Anything more tangled cannot be read for sure.
    const holdsDelimiter =
      this.delimiter >= 0 && chunk.subarray(open, at).includes(this.delimiterBytes);
    return breaks || holdsDelimiter || chunk[end - 1] === QUOTE ? -Outcome.Broken : end;
  }
}

function indexOrEnd(text: string, character: string, from: number): number {
  const index = text.indexOf(character, from);
  return index < 0 ? text.length : index;
}

/** The cells of a record that the scanner did not find broken. */
export function splitCells(record: string, dialect: CsvDialect): string[] {
  const { delimiter } = dialect;
  if (dialect.escape && record.includes(dialect.escape)) return splitEscaped(record, delimiter);
  const isSpaced = delimiter.length > 1 && SPACED.test(delimiter);
  if (!isSpaced && !record.includes('"')) return delimiter ? record.split(delimiter) : [record];
  const cells: string[] = [];
  for (let start = 0; start <= record.length; ) {
    let close = start;
    if (record[start] === '"') {
      close = record.indexOf('"', start + 1);
      while (close >= 0 && record[close + 1] === '"') close = record.indexOf('"', close + 2);
    }
    const mark = isSpaced ? delimiter.charAt(0) : delimiter;
    let next = mark ? record.indexOf(mark, Math.max(close, start)) : -1;
    while (isSpaced && next >= 0 && ![' ', '"', mark].includes(record[next + 1] ?? ' '))
      next = record.indexOf(mark, next + 1);
    const end = next < 0 ? record.length : next;
    const quoted =
      close > start && (end === close + 1 || /^ +$/.test(record.slice(close + 1, end)));
    cells.push(
      quoted ? record.slice(start + 1, close).replaceAll('""', '"') : record.slice(start, end),
    );
    start = end + (isSpaced && record[end + 1] !== ' ' ? 1 : delimiter.length || 1);
  }
  return cells;
}

/**
 * Hides each escaped character behind a lone surrogate, which decoded text never has, so that the
 * record can be split as any other.
 */
function splitEscaped(record: string, delimiter: string): string[] {
  const escapable = ['"', '\\', delimiter[0]];
  const masked = record.replace(/\\(.)/g, (pair, character) => {
    const index = escapable.indexOf(character);
    return index < 0 ? pair : String.fromCharCode(0xd800 + index);
  });
  return splitCells(masked, { delimiter }).map((cell) =>
    cell.replace(/\p{Cs}/gu, (mask) => escapable[mask.charCodeAt(0) - 0xd800] ?? mask),
  );
}
