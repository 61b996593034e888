// Reads a zip's entries as streams, checking the size and the sum of each.
import { pipeline, Readable } from 'node:stream';
import { crc32, createInflateRaw } from 'node:zlib';
import yauzl from 'yauzl';
import { codeOf, messageOf } from '../../errors.ts';
import { LIMITS, tooMany, type UnpackBudget } from '../limits.ts';
import { Rejection, shown } from '../rejection.ts';
import { type Bytes, chunksOf, sliceBytes } from './bytes.ts';

const DEFLATE = 8;

export interface ZipEntry {
  /** Only ever a label: no file is written under it. */
  name: string;
  /** Unpacked. */
  size: number;
  chunks(): AsyncGenerator<Buffer>;
}

class BytesReader extends yauzl.RandomAccessReader {
  constructor(private readonly bytes: Bytes) {
    super();
  }

  override _readStreamForRange(start: number, end: number): Readable {
    const range = sliceBytes(
      this.bytes,
      Math.min(start, this.bytes.size),
      Math.min(end, this.bytes.size),
    );
    return Readable.from(chunksOf(range, 2 ** 18), { objectMode: false });
  }
}

export async function zipEntries(bytes: Bytes, budget: UnpackBudget): Promise<ZipEntry[]> {
  // With decodeStrings, yauzl would refuse the whole archive for a name such as "../a.csv".
  const options = { autoClose: false, decodeStrings: false };
  const entries: ZipEntry[] = [];
  try {
    const zip = await yauzl.fromRandomAccessReaderPromise(
      new BytesReader(bytes),
      bytes.size,
      options,
    );
    if (zip.entryCount > LIMITS.zipEntries)
      throw tooMany('entries', LIMITS.zipEntries, 'Send it in parts.');
    for await (const entry of zip.eachEntry()) {
      const name = yauzl.getFileNameLowLevel(
        entry.generalPurposeBitFlag,
        entry.fileNameRaw,
        entry.extraFields,
        false,
      );
      // An entry is held to the size that it states. It counts once, however often it is read.
      let unspent = entry.uncompressedSize;
      const chunks = (): AsyncGenerator<Buffer> => {
        budget.spend(unspent);
        unspent = 0;
        return unpack(zip, entry, name);
      };
      entries.push({ name, size: entry.uncompressedSize, chunks });
    }
  } catch (error) {
    throw damaged(error);
  }
  return entries;
}

async function* unpack(
  zip: yauzl.ZipFile,
  entry: yauzl.Entry,
  name: string,
): AsyncGenerator<Buffer> {
  if (entry.isEncrypted())
    throw new Rejection(`${shown(name)} needs a password. Send it without one.`);
  let [sum, size] = [0, 0];
  try {
    for await (const chunk of await streamOf(zip, entry)) {
      size += chunk.length;
      if (size > entry.uncompressedSize) throw new Error(`${shown(name)} is longer than it says`);
      sum = crc32(chunk, sum);
      yield chunk;
    }
    if (sum !== entry.crc32) throw new Error(`${shown(name)} fails its checksum`);
  } catch (error) {
    throw damaged(error);
  }
}

/** yauzl would inflate 16 KiB at a time, and never while its last chunk is being parsed. */
async function streamOf(zip: yauzl.ZipFile, entry: yauzl.Entry): Promise<Readable> {
  if (entry.compressionMethod !== DEFLATE) return zip.openReadStreamPromise(entry);
  const packed = await zip.openReadStreamPromise(entry, { decodeFileData: false });
  const chunkSize = Math.min(Math.max(entry.uncompressedSize, 64), 2 ** 20);
  const options = { chunkSize, highWaterMark: 4 * chunkSize };
  // An error reaches the reader through the last stream.
  return pipeline(packed, createInflateRaw(options), () => {});
}

function damaged(error: unknown): unknown {
  // A system error is this machine's fault, not the file's.
  if (error instanceof Rejection || /^E[A-Z]+$/.test(codeOf(error) ?? '')) return error;
  const cause = messageOf(error).replace(/\.(?:\s.*)?$/s, '');
  return new Rejection(
    `it is a damaged or incomplete zip archive or workbook (${cause}). Save or send it again.`,
  );
}
