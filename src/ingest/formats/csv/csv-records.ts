import { isUtf8 } from 'node:buffer';
import { setImmediate } from 'node:timers/promises';
import type { Cell } from '../../cells/cell.ts';
import { LIMITS } from '../../limits.ts';
import type { Bytes, RemoteBytes } from '../bytes.ts';
import { NOT_UTF8 } from '../encoding.ts';
import type { Row } from '../format.ts';
import type { CsvBody, CsvLayout } from './csv-body.ts';
import { CsvScanner, splitCells } from './csv-scanner.ts';

/** Small enough to stay in the processor's cache, and for V8 to free its text cheaply. */
const CHUNK_BYTES = 120 * 2 ** 10;

/**
 * A scanner for each chunk, with the chunk's offset. The caller takes all its records. The next
 * chunk, which overwrites it, starts after the last of them.
 */
export async function* scannersOver(
  bytes: Bytes | RemoteBytes,
  layout: CsvLayout,
): AsyncGenerator<{ scanner: CsvScanner; offset: number }> {
  const buffer = bytes.size > CHUNK_BYTES ? Buffer.allocUnsafeSlow(CHUNK_BYTES) : undefined;
  let length = CHUNK_BYTES;
  for (let offset = 0; offset < bytes.size; ) {
    // Reads are synchronous, so timers and other tasks get their turn here.
    if (offset) await setImmediate();
    const end = Math.min(offset + length, bytes.size);
    const chunk = await bytes.read(offset, end, length > CHUNK_BYTES ? undefined : buffer);
    const scanner = new CsvScanner(chunk, end === bytes.size, layout, layout.headers.length);
    yield { scanner, offset };
    offset += scanner.after;
    length = scanner.after ? CHUNK_BYTES : length * 4;
  }
}

/** The record that a scanner stands on. */
export function rowAt(scanner: CsvScanner, body: CsvBody, number: number, line: number): Row {
  const { headers, kinds } = body;
  const bytes = scanner.chunk.subarray(scanner.start, scanner.end);
  const raw = bytes.toString();
  const unreadable = (problem: string): Row => ({ number, line, raw, cells: [raw], problem });
  if (scanner.broken) {
    return unreadable(
      raw.includes('\\"') && !body.escape
        ? "a quote follows a backslash; if that escapes it, set escape: '\\\\' on the source"
        : 'a quote is not closed, or stands inside a quoted cell without being doubled',
    );
  }
  if (raw.includes('\uFFFD') && !isUtf8(bytes)) return unreadable(NOT_UTF8);
  if (scanner.cells > LIMITS.columns + 1)
    return unreadable(wrongWidth(scanner.cells, headers.length));
  let cells = splitCells(raw, body);
  if (kinds) {
    const typed = cells.map(
      (text, place): Cell => (text && kinds[place] ? { kind: kinds[place], text } : text),
    );
    return { number, line: number, raw, cells: typed };
  }
  if (raw.includes('="')) cells = cells.map(withoutFormula);
  // A delimiter may close the rows and not the header, or the header and not the rows.
  const fits =
    cells.length === headers.length ||
    (cells.length === headers.length + 1 && cells.at(-1)?.trim() === '') ||
    (cells.length === headers.length - 1 && headers.at(-1) === '');
  return fits
    ? { number, line, raw, cells }
    : { number, line, raw, cells, problem: wrongWidth(cells.length, headers.length) };
}

/** Exports write ="00417" to keep a spreadsheet from dropping the zeros. */
function withoutFormula(cell: string): string {
  const inner = /^="(.*)"$/s.exec(cell)?.[1];
  const isOneString = inner !== undefined && !inner.replaceAll('""', '').includes('"');
  return isOneString ? inner.replaceAll('""', '"') : cell;
}

function wrongWidth(cells: number, width: number): string {
  return `it has ${cells} ${cells === 1 ? 'cell' : 'cells'} where the header has ${width}`;
}

export async function* rowsOf(body: CsvBody): AsyncGenerator<Row[]> {
  let [number, line] = [body.firstRow, body.firstLine];
  for await (const { scanner } of scannersOver(body.bytes, body)) {
    let rows: Row[] = [];
    for (; scanner.next(line); line += scanner.lines) {
      if (rows.push(rowAt(scanner, body, number++, line)) < 4096) continue;
      yield rows;
      rows = [];
    }
    yield rows;
  }
}
