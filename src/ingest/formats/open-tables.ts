import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { codeOf, messageOf } from '../../errors.ts';
import { byBytes } from '../../storage/object-store.ts';
import { TABLE_FOLDER, tableFolderOf } from '../landing/table-folders.ts';
import { LIMITS } from '../limits.ts';
import { Rejection, within } from '../rejection.ts';
import { type Bytes, chunksOf, spool } from './bytes.ts';
import { cellFileFormat, isCellFile } from './cell-file.ts';
import { csvFormat } from './csv/csv.ts';
import { decodeText } from './encoding.ts';
import type { Format, ReadContext, Table } from './format.ts';
import { jsonFormat, looksLikeJson } from './json/json.ts';
import { parquetFormat } from './parquet.ts';
import { workbookTables } from './spreadsheet/sheet-tables.ts';

const SAVE_AS = 'Save it as .xlsx or CSV.';
const REPACK = 'Pack it with gzip or zip instead.';

/** By a file's first bytes, read as Latin-1. */
const REFUSED: [RegExp, string][] = [
  [/^%PDF-/, 'it is a PDF, not a table. Export the data as .xlsx or CSV.'],
  [
    /^(?:\x89PNG|\xff\xd8\xff|GIF8[79]a)/,
    'it is an image, not a table. Export the data as .xlsx or CSV.',
  ],
  [
    /^(?:7z\xbc\xaf|Rar!|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd)/,
    `it is packed in a format that is not read. ${REPACK}`,
  ],
  [/^.{257}ustar/s, `it is a tar archive. ${REPACK}`],
];

/** Entries that an archiver or Office adds, and notes that travel with the data. */
const IGNORED_ENTRY =
  /(?:^|\/)(?:__MACOSX\/|\.[^./]|~\$|(?:thumbs\.db|desktop\.ini|(?:readme|licen[cs]e)(?:\.(?:txt|md|pdf))?)$)|\/$/i;

export function containerOf(head: Buffer): 'gzip' | 'zip' | 'parquet' | 'xls' | undefined {
  if (head.toString('hex', 0, 4) === 'd0cf11e0') return 'xls';
  if (head[0] === 0x1f && head[1] === 0x8b) return 'gzip';
  if (['504b0304', '504b0506'].includes(head.toString('hex', 0, 4))) return 'zip';
  return head.toString('latin1', 0, 4) === 'PAR1' &&
    !/^[\x20-\x7e]{4}/.test(head.toString('latin1', 4, 8))
    ? 'parquet'
    : undefined;
}

/** The tables in a file, whatever its name says. */
export async function* openTables(
  bytes: Bytes,
  context: ReadContext,
  depth = 0,
): AsyncGenerator<Table> {
  const head = bytes.read(0, 512);
  const container = containerOf(head);
  if (container && container !== 'parquet' && depth >= LIMITS.nesting) {
    throw new Rejection(
      `it is packed more than ${LIMITS.nesting} times over, which is the limit. Send it unpacked.`,
    );
  }
  if (container === 'xls') yield* workbookTables(import('./spreadsheet/xls.ts'), bytes, context);
  else if (container === 'gzip')
    yield* openTables(await spool(gunzipped(bytes, context), context.scratch), context, depth + 1);
  else if (container === 'zip') yield* zipTables(bytes, context, depth);
  else if (container === 'parquet') yield* parquetFormat(bytes, context);
  else if (isCellFile(head)) yield* cellFileFormat(bytes, context);
  else {
    refuseForeign(head);
    const text = await decodeText(bytes, context);
    yield* textFormatOf(text)(text, context);
  }
}

export function refuseForeign(head: Buffer): void {
  const refusal = REFUSED.find(([start]) => start.test(head.toString('latin1', 0, 512)));
  if (refusal) throw new Rejection(refusal[1]);
}

export function textFormatOf(text: Bytes): Format {
  const head = text.read(0, 4096).toString();
  if (text.size <= 4096 && !head.trim())
    throw new Rejection('it is empty. Export it again, with at least a header.');
  if (/^\s*<(?:\?xml|!doctype|html|table)/i.test(head))
    throw new Rejection(`it is HTML or XML, not a table. ${SAVE_AS}`);
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what tells binary data from text
  if ((head.match(/[\x00\x02-\x08\x0e-\x19]/g)?.length ?? 0) > Math.max(head.length / 25, 4)) {
    throw new Rejection(`it is not text, Excel, Parquet, gzip or zip. ${SAVE_AS}`);
  }
  return looksLikeJson(head) ? jsonFormat : csvFormat;
}

export async function* gunzipped(
  bytes: Bytes,
  { budget }: Pick<ReadContext, 'budget'>,
): AsyncGenerator<Buffer> {
  try {
    // An error reaches the loop through the last stream.
    for await (const chunk of pipeline(
      Readable.from(chunksOf(bytes)),
      createGunzip({ chunkSize: 2 ** 20 }),
      () => {},
    )) {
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

async function* zipTables(
  bytes: Bytes,
  context: ReadContext,
  depth: number,
): AsyncGenerator<Table> {
  const { zipEntries } = await import('./zip.ts');
  const all = await zipEntries(bytes, context.budget);
  const has = (name: string): boolean => all.some((entry) => entry.name === name);
  if (has('xl/workbook.bin'))
    return yield* workbookTables(import('./spreadsheet/xlsb.ts'), bytes, context);
  if (has('mimetype') && has('META-INF/manifest.xml'))
    return yield* workbookTables(import('./spreadsheet/ods.ts'), bytes, context);
  if (has('[Content_Types].xml') || has('xl/workbook.xml')) {
    return yield* workbookTables(import('./spreadsheet/xlsx.ts'), bytes, context);
  }
  if (all.some(({ name }) => tableFolderOf(name) !== undefined))
    throw new Rejection(`its files are ${TABLE_FOLDER}`);
  const entries = all
    .filter(({ name }) => !IGNORED_ENTRY.test(name))
    .sort((a, b) => byBytes(a.name, b.name));
  if (!entries.length)
    throw new Rejection('it is an empty zip archive. Pack it again, with the files in it.');
  for (const { name, chunks } of entries) {
    try {
      for await (const table of openTables(
        await spool(chunks(), context.scratch),
        context,
        depth + 1,
      )) {
        yield { ...table, entry: table.entry === undefined ? name : `${name}/${table.entry}` };
      }
    } catch (error) {
      throw error instanceof Rejection ? new Rejection(within(name, error.message)) : error;
    }
  }
}
