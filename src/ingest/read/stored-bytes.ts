import { isAbsolute } from 'node:path';
import type { ObjectStore } from '../../storage/object-store.ts';
import { type Bytes, bufferBytes, fileBytes, type RemoteBytes, sliceBytes, spool } from './formats/bytes.ts';
import type { Piece, StoredFile } from './specs.ts';

/** So many files of at most this size are fetched ahead, since a request to S3 takes longer than reading one. */
const [FETCHED_AHEAD, FETCHED_BYTES] = [16, 2 ** 20];
/** One connection to S3 is slower than a scan, so several blocks are asked for at once. */
const [BLOCKS_AHEAD, BLOCK_BYTES] = [6, 16 * 2 ** 20];

/** Each piece with its bytes, which hold until the next piece is asked for. */
export function fetched(
  store: ObjectStore,
  pieces: readonly Piece[],
  scratch: string,
): Iterable<[Piece, Bytes]> | AsyncIterable<[Piece, Bytes]> {
  const isLocal = pieces.every(({ file }) => isAbsolute(store.locate(file.objectKey)));
  return isLocal ? onDisk(store, pieces) : downloaded(store, pieces, scratch);
}

function* onDisk(store: ObjectStore, pieces: readonly Piece[]): Generator<[Piece, Bytes]> {
  const room = Buffer.allocUnsafeSlow(FETCHED_BYTES);
  for (const piece of pieces) {
    const { file, range } = piece;
    const bytes = fileBytes(store.locate(file.objectKey));
    if (range) yield [piece, sliceBytes(bytes, range.start, range.end)];
    else if (bytes.size > room.length) yield [piece, bytes];
    else yield [piece, bufferBytes(bytes.read(0, bytes.size, room))];
  }
}

async function* downloaded(
  store: ObjectStore,
  pieces: readonly Piece[],
  scratch: string,
): AsyncGenerator<[Piece, Bytes]> {
  const fetch = async ({ file, range }: Piece): Promise<Bytes> =>
    spool(await store.stream(file.objectKey, range), scratch);
  const ahead = new Map<Piece, Promise<Bytes>>();
  for (const [index, piece] of pieces.entries()) {
    for (const later of pieces.slice(index + 1, index + 1 + FETCHED_AHEAD)) {
      if (ahead.has(later) || later.file.bytes > FETCHED_BYTES) continue;
      const fetching = fetch(later);
      // A failure is thrown when the piece's turn comes.
      fetching.catch(() => {});
      ahead.set(later, fetching);
    }
    yield [piece, await (ahead.get(piece) ?? fetch(piece))];
    ahead.delete(piece);
  }
}

/** A file from `from` on, to be read once from start to end without a copy in scratch. */
export function inPlace(store: ObjectStore, file: StoredFile, from: number): Bytes | RemoteBytes {
  const location = store.locate(file.objectKey);
  if (isAbsolute(location)) return sliceBytes(fileBytes(location), from);
  const size = file.bytes - from;
  const blocks = new Map<number, Promise<Buffer>>();
  const block = (index: number): Promise<Buffer> => {
    const start = from + index * BLOCK_BYTES;
    const fetching =
      blocks.get(index) ??
      store.get(file.objectKey, { start, end: Math.min(start + BLOCK_BYTES, file.bytes) }).then((bytes) => {
        if (!bytes) throw new Error(`${location} is missing.`);
        return bytes;
      });
    // A failure is thrown when the block's turn comes.
    if (!blocks.has(index)) fetching.catch(() => {});
    blocks.set(index, fetching);
    return fetching;
  };
  const read = async (start: number, end: number): Promise<Buffer> => {
    const first = Math.floor(start / BLOCK_BYTES);
    for (const index of blocks.keys()) if (index < first) blocks.delete(index);
    for (let index = first; start && index < Math.min(first + BLOCKS_AHEAD, size / BLOCK_BYTES); index++) block(index);
    const parts: Buffer[] = [];
    for (let at = first * BLOCK_BYTES; at < end; at += BLOCK_BYTES) {
      parts.push((await block(at / BLOCK_BYTES)).subarray(Math.max(start - at, 0), end - at));
    }
    return parts.length === 1 && parts[0] ? parts[0] : Buffer.concat(parts);
  };
  return { size, read };
}
