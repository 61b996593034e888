// gzip and zip. They hold other files, and so are given the function that opens any file.
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf, messageOf } from '../../errors.ts';
import { byBytes } from '../../storage/object-store.ts';
import { TABLE_FOLDER, tableFolderOf } from '../landing/table-folders.ts';
import { LIMITS } from '../limits.ts';
import { Rejection, within } from '../rejection.ts';
import { type Bytes, chunksOf, spool } from './bytes.ts';
import type { Format, ReadContext } from './format.ts';

/** Of the files whose text cannot be seen without unpacking them. */
export const SIGNATURES = {
  // biome-ignore-start lint/suspicious/noControlCharactersInRegex: the signatures have them
  gzip: /^\x1f\x8b/,
  zip: /^PK(?:\x03\x04|\x05\x06)/,
  // biome-ignore-end lint/suspicious/noControlCharactersInRegex: the signatures have them
  parquet: /^PAR1(?![ -~]{4})/,
};

export function containerOf(head: Buffer): keyof typeof SIGNATURES | undefined {
  const start = head.toString('latin1', 0, 8);
  return (['gzip', 'zip', 'parquet'] as const).find((name) => SIGNATURES[name].test(start));
}

/** Entries that an archiver or Office adds, and notes that travel with the data. */
const IGNORED_ENTRY =
  /(?:^|\/)(?:__MACOSX\/|\.[^./]|~\$|(?:thumbs\.db|desktop\.ini|(?:readme|licen[cs]e)(?:\.(?:txt|md|pdf))?)$)|\/$/i;

export function gzipFormat(open: Format): Format {
  return async function* (bytes, outer) {
    const context = oneLevelIn(outer);
    yield* open(await spool(gunzipped(bytes, context), context.scratch), context);
  };
}

export function zipFormat(open: Format): Format {
  return async function* (bytes, outer) {
    const context = oneLevelIn(outer);
    const all = await (await import('./zip.ts')).zipEntries(bytes, context.budget);
    if (all.some(({ name }) => tableFolderOf(name) !== undefined))
      throw new Rejection(`its files are ${TABLE_FOLDER}`);
    const entries = all
      .filter(({ name }) => !IGNORED_ENTRY.test(name))
      .sort((a, b) => byBytes(a.name, b.name));
    if (!entries.length)
      throw new Rejection('it is an empty zip archive. Pack it again, with the files in it.');
    for (const { name, chunks } of entries) {
      try {
        for await (const table of open(await spool(chunks(), context.scratch), context))
          yield { ...table, entry: table.entry === undefined ? name : `${name}/${table.entry}` };
      } catch (error) {
        throw error instanceof Rejection ? new Rejection(within(name, error.message)) : error;
      }
    }
  };
}

function oneLevelIn(context: ReadContext): ReadContext {
  const depth = (context.depth ?? 0) + 1;
  if (depth <= LIMITS.nesting) return { ...context, depth };
  throw new Rejection(
    `it is packed more than ${LIMITS.nesting} times over, which is the limit. Send it unpacked.`,
  );
}

export async function* gunzipped(
  bytes: Bytes,
  { budget }: Pick<ReadContext, 'budget'>,
): AsyncGenerator<Buffer> {
  const gunzip = createGunzip({ chunkSize: 2 ** 20 });
  try {
    // An error reaches the loop through the last stream.
    for await (const chunk of pipeline(Readable.from(chunksOf(bytes)), gunzip, () => {})) {
      budget.spend(chunk.length);
      yield chunk;
    }
  } catch (error) {
    if (!codeOf(error)?.startsWith('Z_')) throw error;
    throw new Rejection(
      `it is a damaged or incomplete gzip archive (${messageOf(error)}). Pack or send it again.`,
    );
  }
}
