import type { CompiledSource } from '../../pipeline/source.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
import { FooterWatch } from './footer.ts';
import { bufferBytes } from './formats/bytes.ts';
import { type CsvHeader, csvFormat, findCsvHeader } from './formats/csv.ts';
import { scannersOver } from './formats/csv-records.ts';
import { EncodingCensus, statedEncoding, UTF8 } from './formats/encoding.ts';
import { containerOf, refuseForeign, textFormatOf } from './formats/open-tables.ts';
import { HeaderMatcher } from './headers.ts';
import { LIMITS } from './limits.ts';
import { Rejection } from './rejection.ts';
import type { CsvRange, Scan, StoredFile } from './specs.ts';
import { inPlace } from './stored-bytes.ts';

/** The encodings in which a quote, a delimiter or a line end is the same one byte as in ASCII, and nothing else is. */
const SPLITTABLE = /^(?:utf-8|(?:windows|cp)-?125\d|iso-?8859-?\d+|latin-?\d)$/i;

/** Streams a large CSV once, for its encoding and for the ends of records that cut it into ranges of about `mostBytes`. */
export async function scanFile(
  store: ObjectStore,
  source: CompiledSource,
  file: StoredFile,
  mostBytes: number,
): Promise<Scan> {
  // An even number of equal ranges keeps both workers of a laptop busy to the end.
  const rangeBytes = Math.ceil(file.bytes / (2 * Math.ceil(file.bytes / mostBytes / 2)));
  try {
    return { ranges: await findRanges(store, source, file, rangeBytes) };
  } catch (error) {
    if (!(error instanceof Rejection)) throw error;
    return { rejection: error.message };
  }
}

async function findRanges(
  store: ObjectStore,
  source: CompiledSource,
  file: StoredFile,
  rangeBytes: number,
): Promise<CsvRange[] | undefined> {
  const head = await inPlace(store, file, 0).read(0, Math.min(3 * LIMITS.recordBytes, file.bytes));
  const stated = statedEncoding(head, source.read.encoding);
  if (containerOf(head) || !SPLITTABLE.test(stated.encoding ?? UTF8)) return undefined;
  refuseForeign(head);
  const text = head.subarray(stated.start);
  if (textFormatOf(bufferBytes(text)) !== csvFormat) return undefined;

  const matcher = new HeaderMatcher(source.columns, source.read.hideUndeclared);
  const headerIn = async (encoding: string): Promise<CsvHeader> => {
    if (encoding === UTF8) return findCsvHeader(bufferBytes(text), source.read, matcher);
    const { default: iconv } = await import('iconv-lite');
    const decoded = Buffer.from(iconv.decode(text, encoding));
    const header = findCsvHeader(bufferBytes(decoded), source.read, matcher);
    // Each character was one byte.
    return { ...header, start: decoded.toString('utf8', 0, header.start).length };
  };
  const headCensus = new EncodingCensus();
  headCensus.add(text.subarray(0, 2 ** 20));
  const header = await headerIn(stated.encoding ?? headCensus.leaning());
  if (Buffer.byteLength(header.delimiter) > header.delimiter.length) return undefined;

  const first = stated.start + header.start;
  const census = new EncodingCensus();
  census.add(text.subarray(0, header.start));
  const starts = [{ start: first, firstLine: header.firstLine, firstRow: 1 }];
  const footer = new FooterWatch(header.delimiter);
  let [line, row, due] = [header.firstLine, 1, rangeBytes];
  for await (const { scanner, offset } of scannersOver(inPlace(store, file, first), header)) {
    for (; scanner.skim(line); line += scanner.lines, row++) {
      if (offset + scanner.start >= due && !footer.open) {
        starts.push({ start: first + offset + scanner.start, firstLine: line, firstRow: row });
        due = offset + scanner.start + rangeBytes;
      }
      footer.see(scanner);
    }
    if (!stated.encoding) census.add(scanner.chunk.subarray(0, scanner.after));
  }
  const encoding = stated.encoding ?? census.verdict();
  const { delimiter, headers, start } = await headerIn(encoding);
  if (start !== header.start || delimiter !== header.delimiter) return undefined;
  return starts.map((range, index) => ({
    ...range,
    end: starts[index + 1]?.start ?? file.bytes,
    encoding,
    delimiter,
    headers,
  }));
}
