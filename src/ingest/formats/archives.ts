// gzip and zip. They hold other files, and so are given the function that opens any file.
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf, messageOf } from '../../errors.ts';
import { ReadOptions } from '../../pipeline/declare/source.ts';
import { byBytes } from '../../storage/object-store.ts';
import { TABLE_FOLDER, tableFolderOf } from '../landing/table-folders.ts';
import { LIMITS } from '../limits.ts';
import { NotTheData, Rejection, shownList, within } from '../rejection.ts';
import { type Bytes, chunksOf, spool } from './bytes.ts';
import type { Format, ReadContext, Table } from './format.ts';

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

/** Entries that are plainly not the source's data are passed over, so long as one is. */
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
    const passedOver: { name: string; size: number; reason: string }[] = [];
    for (const { name, size, chunks } of entries) {
      const content = await spool(chunks(), context.scratch);
      try {
        for await (const table of entryTables(content, context, open))
          yield { ...table, entry: table.entry === undefined ? name : `${name}/${table.entry}` };
      } catch (error) {
        if (!(error instanceof Rejection)) throw error;
        error.message = within(name, error.message);
        if (!(error instanceof NotTheData)) throw error;
        passedOver.push({ name, size, reason: error.message });
      }
    }
    if (passedOver.length === entries.length) {
      // The largest entry is the likeliest to have been meant.
      throw new NotTheData(passedOver.reduce((a, b) => (b.size > a.size ? b : a)).reason);
    }
    const names = shownList(passedOver.map(({ name }) => name));
    if (names) context.notices?.push(`passed over ${names} (without the source's columns)`);
  };
}

/** Throws `NotTheData` before it gives any table, if the entry is not the source's. */
async function* entryTables(
  bytes: Bytes,
  context: ReadContext,
  open: Format,
): AsyncGenerator<Table> {
  try {
    for await (const table of open(bytes, context)) {
      // A workbook has chosen its sheets already, and so has an erasure's copy.
      if (table.sheet === undefined && table.erased === undefined)
        await checkIsData(table, context);
      yield table;
    }
  } catch (error) {
    if (!(error instanceof NotTheData && context.everySheet)) throw error;
    const read = ReadOptions.parse({ encoding: context.read.encoding });
    for await (const table of open(bytes, { ...context, read })) yield { ...table, isAside: true };
  }
}

async function checkIsData(table: Table, { matcher }: ReadContext): Promise<void> {
  const { headers, keyed } = table;
  if (table.isAside || !matcher.columns.length) return;
  for await (const rows of table.rows()) {
    // JSON shows its headers only as it goes.
    if (keyed && matcher.mismatch(headers, keyed)) continue;
    // A codebook lists the columns down the page, so that one of its rows passes for a header.
    const place = headers.findIndex((header) => matcher.score([header]));
    const below = rows.slice(0, LIMITS.titleRows).map(({ cells }) => cells[place] ?? '');
    const listed = matcher.score([headers[place] ?? '', ...below]);
    if (!keyed && matcher.score(headers) === 1 && listed > Math.max(matcher.columns.length / 2, 1))
      throw new NotTheData('it describes the columns, but does not have them. Send the data too.');
    break;
  }
  const mismatch = headers.length > 0 && matcher.mismatch(headers, keyed);
  if (mismatch) throw new NotTheData(mismatch.message);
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
