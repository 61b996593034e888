import { isAscii, isUtf8 } from 'node:buffer';
import { Rejection } from '../rejection.ts';
import { type Bytes, chunksOf, sliceBytes, spool } from './bytes.ts';

export const UTF8 = 'utf-8';
const WINDOWS_1252 = 'windows-1252';
export const NOT_UTF8 = 'it has bytes that are not UTF-8';

const MARKS: [string, number[]][] = [
  [UTF8, [0xef, 0xbb, 0xbf]],
  ['utf-32le', [0xff, 0xfe, 0, 0]],
  ['utf-32be', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
];

/** The encoding that a file's start or the source states, if either does, and the length of its byte order mark. */
export function statedEncoding(
  head: Buffer,
  declared: string | undefined,
): { encoding?: string; start: number } {
  const marked = MARKS.find(([, mark]) => mark.every((byte, at) => head[at] === byte));
  if (marked) return { encoding: marked[0], start: marked[1].length };
  if (declared) return { encoding: /^utf-?8/i.test(declared) ? UTF8 : declared, start: 0 };
  // In UTF-16, every other byte of Latin text is zero.
  const sample = head.subarray(0, 2000);
  const zeros = (parity: number): number =>
    sample.filter((byte, at) => !byte && at % 2 === parity).length;
  if (!sample.includes(0)) return { start: 0 };
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.max(even, odd) < Math.max(sample.length / 10, Math.min(even, odd) * 8))
    return { start: 0 };
  return { encoding: odd > even ? 'utf-16le' : 'utf-16be', start: 0 };
}

/** Tells UTF-8 from windows-1252 by all of a file's bytes. */
export class EncodingCensus {
  private characters = 0;
  private strays = 0;
  private carried: Buffer = Buffer.alloc(0);

  add(chunk: Buffer): void {
    const bytes = this.carried.length ? Buffer.concat([this.carried, chunk]) : chunk;
    let at = isAscii(bytes) ? bytes.length : 0;
    while (at < bytes.length) {
      // Whole blocks of ASCII are passed over at native speed.
      const end = Math.min(at + 4096, bytes.length);
      if (isAscii(bytes.subarray(at, end))) at = end;
      while (at < end) {
        const length = sequenceLength(bytes, at);
        if (at + length > bytes.length) {
          this.carried = Buffer.from(bytes.subarray(at));
          return;
        }
        if (length > 1) this.characters++;
        else if (!length) this.strays++;
        at += length || 1;
      }
    }
    this.carried = Buffer.alloc(0);
  }

  /** The likelier of the two, so far. */
  leaning(): string {
    return this.strays > this.characters ? WINDOWS_1252 : UTF8;
  }

  /** A few damaged bytes leave a file UTF-8, and cost their rows. A few chance sequences leave it windows-1252. */
  verdict(): string {
    const { characters } = this;
    if (this.carried.length && characters && !this.strays) return UTF8;
    const strays = this.strays + (this.carried.length ? 1 : 0);
    if (!strays || characters > strays) return UTF8;
    if (characters < strays && (characters < 3 || characters * 20 < strays)) return WINDOWS_1252;
    throw new Rejection(
      "it is partly UTF-8 and partly in another encoding. Save it as UTF-8, or set the source's encoding.",
    );
  }
}

/** Of the UTF-8 character that starts here, which may run past the end; 0 if none does. */
function sequenceLength(bytes: Buffer, at: number): number {
  const lead = bytes[at] ?? 0;
  if (lead < 0x80) return 1;
  if (lead < 0xc2 || lead > 0xf4) return 0;
  const length = lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
  for (let next = 1; next < length; next++)
    if (((bytes[at + next] ?? 0x80) & 0xc0) !== 0x80) return 0;
  return length;
}

export function isAllUtf8(bytes: Bytes): boolean {
  let valid = true;
  let carried = 0;
  const room = Buffer.allocUnsafeSlow(Math.min(bytes.size, 2 ** 18));
  for (let start = 0; valid && start < bytes.size; start += room.length - carried) {
    const chunk = bytes.read(start, start + room.length, room);
    const last = start + chunk.length >= bytes.size;
    carried =
      [0, 1, 2, 3].find(
        (cut) => (!last || !cut) && isUtf8(chunk.subarray(0, chunk.length - cut)),
      ) ?? -1;
    valid = carried >= 0;
  }
  return valid;
}

async function encodingOf(bytes: Bytes): Promise<string> {
  if (isAllUtf8(bytes)) return UTF8;
  const census = new EncodingCensus();
  for await (const chunk of chunksOf(bytes)) census.add(chunk);
  return census.verdict();
}

export async function toUtf8(bytes: Bytes, encoding: string, scratch: string): Promise<Bytes> {
  if (encoding === UTF8) return bytes;
  const { default: iconv } = await import('iconv-lite');
  if (!iconv.encodingExists(encoding)) {
    throw new Rejection(
      `the source's encoding "${encoding}" is unknown. Use a name such as 'utf-8' or 'windows-1250'.`,
    );
  }
  const decoder = iconv.getDecoder(encoding);
  async function* decoded(): AsyncGenerator<Buffer> {
    for await (const chunk of chunksOf(bytes)) yield Buffer.from(decoder.write(chunk));
    yield Buffer.from(decoder.end() ?? '');
  }
  return spool(decoded(), scratch);
}

/** A text file as UTF-8, without its byte order mark. */
export async function decodeText(
  bytes: Bytes,
  declared: string | undefined,
  scratch: string,
): Promise<Bytes> {
  const { encoding, start } = statedEncoding(bytes.read(0, 2000), declared);
  return toUtf8(sliceBytes(bytes, start), encoding ?? (await encodingOf(bytes)), scratch);
}
