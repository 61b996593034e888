import { Readable } from 'node:stream';
import { crc32 } from 'node:zlib';
import yauzl from 'yauzl';
import { codeOf, messageOf } from '../../errors.ts';
import { LIMITS, type UnpackBudget } from '../limits.ts';
import { Rejection, shown } from '../rejection.ts';
import { type Bytes, chunksOf, sliceBytes } from './bytes.ts';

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
    return Readable.from(chunksOf(range, 2 ** 16), { objectMode: false });
  }
}

export async function zipEntries(bytes: Bytes, budget: UnpackBudget): Promise<ZipEntry[]> {
  // With decodeStrings, yauzl would refuse the whole archive for a name such as "../a.csv" or "C:\a.csv".
  const options = { autoClose: false, decodeStrings: false };
  const entries: ZipEntry[] = [];
  try {
    const zip = await yauzl.fromRandomAccessReaderPromise(
      new BytesReader(bytes),
      bytes.size,
      options,
    );
    if (zip.entryCount > LIMITS.zipEntries) {
      throw new Rejection(
        `it has more entries than the limit of ${LIMITS.zipEntries.toLocaleString('en')}. Send it in parts.`,
      );
    }
    for await (const entry of zip.eachEntry()) {
      const name = yauzl.getFileNameLowLevel(
        entry.generalPurposeBitFlag,
        entry.fileNameRaw,
        entry.extraFields,
        false,
      );
      // yauzl holds an entry to the size that it states. It counts once, however often it is read.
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
  // yauzl does not check an entry's sum.
  let sum = 0;
  try {
    for await (const chunk of await zip.openReadStreamPromise(entry)) {
      sum = crc32(chunk, sum);
      yield chunk;
    }
    if (sum !== entry.crc32) throw new Error(`${shown(name)} fails its checksum`);
  } catch (error) {
    throw damaged(error);
  }
}

function damaged(error: unknown): unknown {
  // A system error is this machine's fault, not the file's.
  if (error instanceof Rejection || /^E[A-Z]+$/.test(codeOf(error) ?? '')) return error;
  const cause = messageOf(error).replace(/\.(?:\s.*)?$/s, '');
  return new Rejection(
    `it is a damaged or incomplete zip archive or workbook (${cause}). Save or send it again.`,
  );
}
