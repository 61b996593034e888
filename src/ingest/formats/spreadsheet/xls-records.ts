// An .xls record is a type, a length and at most 8,224 bytes. More go into Continue records.
import { damagedWorkbook } from './workbook.ts';

export const Type = {
  Formula: 0x06,
  End: 0x0a,
  From1904: 0x22,
  Password: 0x2f,
  Continue: 0x3c,
  Sheet: 0x85,
  ManyRks: 0xbd,
  RichText: 0xd6,
  Style: 0xe0,
  Merges: 0xe5,
  Strings: 0xfc,
  SharedText: 0xfd,
  Number: 0x203,
  Text: 0x204,
  BooleanOrError: 0x205,
  FormulaText: 0x207,
  Rk: 0x27e,
  NumberFormat: 0x41e,
  SharedFormula: 0x4bc,
  Begin: 0x809,
} as const;

export interface XlsRecord {
  type: number;
  data: Buffer;
  continued: Buffer[];
}

/** The records of the workbook or sheet that begins here, without those of the charts in it. */
export function* recordsFrom(stream: Buffer, start: number): Generator<XlsRecord> {
  if (stream.readUInt16LE(start) !== Type.Begin) throw damagedWorkbook('a sheet is missing');
  let at = start;
  const nextData = (): Buffer => {
    const from = at + 4;
    at = from + stream.readUInt16LE(at + 2);
    return stream.subarray(from, at);
  };
  for (let depth = 0; ; ) {
    const record: XlsRecord = { type: stream.readUInt16LE(at), data: nextData(), continued: [] };
    if (record.type === Type.Begin) depth++;
    if (record.type === Type.End && --depth === 0) return;
    while (stream.readUInt16LE(at) === Type.Continue) record.continued.push(nextData());
    if (depth === 1) yield record;
  }
}

/**
 * Reads the texts in a record. Each has a length, flags and then Latin-1 or UTF-16, perhaps with
 * fonts and a phonetic guide. Where one runs on into a Continue record, it has new flags there.
 */
export class RecordText {
  private data: Buffer;
  private index = 0;

  constructor(
    private readonly record: XlsRecord,
    private at: number,
  ) {
    this.data = record.data;
  }

  get isAtEnd(): boolean {
    return this.at >= this.data.length && this.index >= this.record.continued.length;
  }

  next(lengthBytes: 1 | 2 = 2): string {
    const length = this.readNumber(lengthBytes);
    let flags = this.readNumber(1);
    const skipped = (flags & 8 ? 4 * this.readNumber(2) : 0) + (flags & 4 ? this.readNumber(4) : 0);
    let text = '';
    for (;;) {
      const end = Math.min(this.at + ((length - text.length) << (flags & 1)), this.data.length);
      text += this.data.toString(flags & 1 ? 'utf16le' : 'latin1', this.at, end);
      this.at = end;
      if (text.length >= length) break;
      flags = this.readNumber(1);
    }
    this.at += skipped;
    return text;
  }

  private readNumber(bytes: number): number {
    while (this.at >= this.data.length) {
      this.at -= this.data.length;
      const next = this.record.continued[this.index++];
      if (!next) throw damagedWorkbook('a text is cut short');
      this.data = next;
    }
    this.at += bytes;
    return this.data.readUIntLE(this.at - bytes, bytes);
  }
}
