import { setImmediate } from 'node:timers/promises';
import { LIMITS, recordTooLong } from '../../limits.ts';
import { headerKey } from '../../read/headers.ts';
import { NotTheData, shown } from '../../rejection.ts';
import type { Bytes } from '../bytes.ts';
import { firstInvalidChunk, NOT_UTF8 } from '../encoding.ts';
import type { ReadContext, Row, Table } from '../format.ts';
import { JsonCursor, JsonSyntaxError } from './json-cursor.ts';
import { JsonFields } from './json-fields.ts';
import { findRecords } from './json-records.ts';

const BATCH_ROWS = 1000;
const BATCH_CHARACTERS = 2 ** 20;

/** Comments and code fences are not JSON, but should not make it pass for CSV. */
const PREAMBLE = /^(?:\s*(?:\/\/|```).*)+/;

/** A CSV header may start with a bracket too, as in `[Order ID],[Total]`. */
export function looksLikeJson(head: string): boolean {
  return /^\s*(?:\{\s*(?:["}]|$)|\[\s*(?:[{[\]]|$|"[^"]*"\s*,\s*"|-?[\d.]+\s*,))/.test(
    head.replace(PREAMBLE, ''),
  );
}

export async function* jsonFormat(
  text: Bytes,
  { read, matcher }: ReadContext,
): AsyncGenerator<Table> {
  const headers: string[] = [];
  const byLine = read.records === undefined && isJsonLines(text);
  const path =
    read.records?.split('.').filter((key) => key && key !== '$') ??
    (byLine ? undefined : findRecords(text, matcher));
  const rows = (): AsyncGenerator<Row[]> => {
    headers.length = 0;
    const fields = new JsonFields(matcher, headers);
    return inBatches(
      checkEncoding(text, byLine ? lineRows(text, fields) : documentRows(text, path, fields)),
    );
  };
  yield { format: 'json', headers, keyed: true, records: path?.join('.'), rows };
}

/** Whether most of the first lines are whole objects. One of them may be broken, even the first. */
function isJsonLines(text: Bytes): boolean {
  const lines: string[] = [];
  const head = text
    .read(0, 2 ** 20)
    .toString()
    .replace(PREAMBLE, '');
  for (const [line] of head.matchAll(/\S[^\r\n]*/g)) if (lines.push(line.trim()) >= 20) break;
  const whole = lines.filter((line) => line.startsWith('{') && line.endsWith('}'));
  return (
    lines.length > 1 &&
    /^\{./.test(lines[0] ?? '') &&
    whole.length * 2 >= lines.length &&
    !/[[,]$/.test(lines[0] ?? '')
  );
}

/** Decoding turns a damaged byte into U+FFFD, which in a sound file is a character like any other. */
function* checkEncoding(text: Bytes, rows: Iterable<Row>): Generator<Row> {
  let isSound: boolean | undefined;
  for (const row of rows) {
    if (row.raw?.includes('\uFFFD')) {
      isSound ??= !firstInvalidChunk(text);
      if (!isSound) row.problem = NOT_UTF8;
    }
    yield row;
  }
}

async function* inBatches(rows: Iterable<Row>): AsyncGenerator<Row[]> {
  let batch: Row[] = [];
  let characters = 0;
  for (const row of rows) {
    characters += row.raw?.length ?? 0;
    if (batch.push(row) < BATCH_ROWS && characters < BATCH_CHARACTERS) continue;
    yield batch;
    [batch, characters] = [[], 0];
    await setImmediate();
  }
  yield batch;
}

function* lineRows(text: Bytes, fields: JsonFields): Generator<Row> {
  let line = 0;
  let length = 2 ** 18;
  for (let start = 0; start < text.size; ) {
    const chunk = text.read(start, start + length);
    const end = start + length >= text.size ? chunk.length : chunk.lastIndexOf(10) + 1;
    if (!end) {
      if (length > LIMITS.recordBytes) throw recordTooLong(line + 1);
      length = Math.min(length * 4, LIMITS.recordBytes + 2);
      continue;
    }
    start += end;
    const lines = chunk.toString('utf8', 0, end).split(/\r\n?|\n/);
    if (lines.at(-1) === '') lines.pop();
    for (const raw of lines) yield lineRow(raw, ++line, fields);
  }
}

function lineRow(raw: string, line: number, fields: JsonFields): Row {
  const cursor = new JsonCursor(raw, line);
  if (!cursor.peek()) return { number: line, line, raw, cells: [] };
  try {
    const row = cursor.peek() === '{' ? fields.read(cursor, line) : undefined;
    if (row && !cursor.peek()) return row;
  } catch (error) {
    if (!(error instanceof JsonSyntaxError)) throw error;
  }
  return { number: line, line, raw, cells: [raw], problem: 'it is not a valid JSON object' };
}

/** The records of each document in the text. With no path, a document that is an object is itself a record. */
function* documentRows(
  text: Bytes,
  path: readonly string[] | undefined,
  fields: JsonFields,
): Generator<Row> {
  const cursor = new JsonCursor('', 1, text);
  let number = 1;
  let found = !path;
  function* record(key?: string): Generator<Row> {
    const row = fields.read(cursor, number, key);
    if (!row) return;
    number++;
    yield row;
  }
  function* walk(rest: readonly string[]): Generator<Row> {
    const first = cursor.peek();
    if (first !== '[' && first !== '{') {
      const scalar = cursor.capture(() => cursor.skipValue());
      found ||= !rest.length && scalar === 'null';
      return;
    }
    found ||= !rest.length;
    cursor.open();
    for (let index = 0; cursor.hasMember(first === '[' ? ']' : '}', index === 0); index++) {
      const key = first === '{' ? cursor.key() : undefined;
      if (!rest.length) yield* record(key);
      else if (key === undefined && !/^\d+$/.test(rest[0] ?? '')) yield* walk(rest);
      else if (headerKey(key ?? String(index)) === headerKey(rest[0] ?? ''))
        yield* walk(rest.slice(1));
      else cursor.skipValue();
    }
  }
  while (cursor.peek()) yield* path || cursor.peek() === '[' ? walk(path ?? []) : record();
  if (!found) {
    throw new NotTheData(
      `it has no array or object at ${shown(path?.join('.') ?? '')}. Check the source's records.`,
    );
  }
}
