import { StringDecoder } from 'node:string_decoder';
import { Parser } from 'saxen';
import { LIMITS } from '../../limits.ts';
import { shown } from '../../rejection.ts';
import type { ZipEntry } from '../zip.ts';
import { cellTooLong, damagedWorkbook } from './workbook.ts';

export type Attributes = Record<string, string | undefined>;

/** Names come without their namespace prefix. Attribute values are still escaped. */
export interface XmlHandlers {
  open(name: string, attributes: () => Attributes): void;
  close?(name: string): void;
  text?(text: string): void;
  /** After each `</row>`, it may read whole elements itself. It gives where it stopped. */
  afterRow?(text: string, at: number): number;
}

const ROW_END = '</row>';
/** Small enough for its rows to be gone before the garbage collector would have to move them. */
const PIECE_BYTES = 2 ** 16;
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };

export function unescapeXml(text: string): string {
  if (!text.includes('&')) return text;
  return text.replace(/&(?:#x([\da-f]{1,6})|#(\d{1,7})|(\w+));/gi, (entity, hex, decimal, name) => {
    if (name) return Object.hasOwn(ENTITIES, name) ? (ENTITIES[name] ?? entity) : entity;
    const code = hex ? Number.parseInt(hex, 16) : Number(decimal);
    return code <= 0x10ffff ? String.fromCodePoint(code) : entity;
  });
}

export async function* xmlText(part: ZipEntry): AsyncGenerator<string> {
  let decoder: StringDecoder | undefined;
  for await (const chunk of part.chunks()) {
    decoder ??= new StringDecoder(chunk[0] === 0xff ? 'utf16le' : 'utf8');
    for (let at = 0; at < chunk.length; at += PIECE_BYTES)
      yield decoder.write(chunk.subarray(at, at + PIECE_BYTES));
  }
}

/** Parses a part of a workbook, pausing after each chunk. */
export async function* streamXml(part: ZipEntry, handlers: XmlHandlers): AsyncGenerator<void> {
  const local = (name: string): string => name.slice(name.indexOf(':') + 1);
  const parser = new Parser();
  let sinceTag = 0;
  let closed = '';
  parser.on('openTag', (name, attributes) => {
    sinceTag = 0;
    closed = '';
    handlers.open(local(name), attributes);
  });
  parser.on('closeTag', (name) => {
    closed = name;
    handlers.close?.(local(name));
  });
  // XML reads every line end as LF.
  parser.on('text', (text) =>
    handlers.text?.(unescapeXml(text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text)),
  );
  parser.on('cdata', (text) => handlers.text?.(text));
  parser.on('error', (error) => {
    throw damagedWorkbook(`${shown(part.name)}: ${error.message}`);
  });
  const write = (text: string): void => {
    let at = 0;
    for (let end = text.indexOf(ROW_END); end >= 0; end = text.indexOf(ROW_END, at)) {
      parser.write(text.slice(at, end + ROW_END.length));
      at = end + ROW_END.length;
      if (closed === 'row') at = handlers.afterRow?.(text, at) ?? at;
    }
    parser.write(text.slice(at));
  };
  let pending = '';
  for await (const text of xmlText(part)) {
    sinceTag += text.length;
    if (sinceTag > LIMITS.recordBytes) throw cellTooLong();
    pending += text;
    // The parser scans an unfinished text again with each write, so the pieces of a long one grow.
    if (pending.length * 4 < sinceTag) continue;
    write(pending);
    pending = '';
    yield;
  }
  parser.write(pending);
  parser.end();
  yield;
}

export async function readXml(part: ZipEntry, handlers: XmlHandlers): Promise<void> {
  for await (const _pause of streamXml(part, handlers));
}
