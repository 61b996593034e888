// JSON, as one document, several in a row, or one on each line. json-cursor.ts reads the text,
// record-walk.ts finds the records in it, and json-fields.ts lays each out as a row.
import { setImmediate } from 'node:timers/promises';
import { LIMITS, recordTooLong } from '../../limits.ts';
import { NotTheData, shown } from '../../rejection.ts';
import type { Bytes } from '../bytes.ts';
import { firstInvalidChunk, NOT_UTF8 } from '../encoding.ts';
import type { ReadContext, Row, Table } from '../format.ts';
import { findRecords } from './find-records.ts';
import { JsonCursor, JsonSyntaxError } from './json-cursor.ts';
import { type Enclosing, JsonFields } from './json-fields.ts';
import { EACH, isKey, RecordWalk, type Visitor } from './record-walk.ts';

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

/** Gives the rows of the one document at the cursor. */
type DocumentReader = (cursor: JsonCursor) => Iterable<Row>;

export async function* jsonFormat(text: Bytes, context: ReadContext): AsyncGenerator<Table> {
  const { read, matcher, everySheet } = context;
  // Format 1 read a file with `records` as documents in a row, which may be of any length.
  const byLine = !(read.records && context.encodings) && isJsonLines(text);
  const path =
    read.records?.split('.').filter((key) => key && key !== '$') ??
    (byLine ? undefined : findRecords(text, context));
  const headers: string[] = [];

  function* rows(): Generator<Row> {
    headers.length = 0;
    const fields = new JsonFields(matcher, headers);
    let number = 1;
    const record: Visitor['record'] = (cursor, key, enclosing) => {
      const row = fields.read(cursor, number, key, enclosing);
      if (row) number++;
      // A whole file that holds the records is no one person's.
      if (row && everySheet)
        row.enclosing = fieldsOf(enclosing.filter(({ start }) => byLine || start.depth));
      return row;
    };
    const walk = new RecordWalk(path ?? [], matcher, { record });
    // With no path, a document that is an object is itself a record.
    const readDocument: DocumentReader = (cursor) =>
      path || cursor.peek() === '['
        ? walk.document(cursor)
        : [record(cursor, undefined, []) as Row];
    if (!byLine) yield* documentRows(text, readDocument);
    else {
      let count = 0;
      // Without a path, a blank line counts too, so that a row has its line's number.
      for (const row of lineRows(text, readDocument)) {
        row.number = ++count;
        if (path && !row.raw?.trim()) count--;
        else yield row;
      }
    }
    if (path && !walk.found) {
      throw new NotTheData(
        `it has no array or object at ${shown(path.join('.'))}. Check the source's records.`,
      );
    }
  }
  const table = { format: 'json', keyed: true, records: path?.join('.') } as const;
  yield { ...table, headers, rows: () => inBatches(text, rows()) };
  if (everySheet && path?.length) {
    const aside = (): AsyncGenerator<Row[]> =>
      inBatches(text, valuesAside(text, path, byLine, context));
    yield { ...table, records: `not ${table.records}`, isAside: true, headers: [], rows: aside };
  }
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

/** Decoding turns a damaged byte into U+FFFD, which in a sound file is an ordinary character. */
async function* inBatches(text: Bytes, rows: Iterable<Row>): AsyncGenerator<Row[]> {
  let isSound: boolean | undefined;
  let batch: Row[] = [];
  let characters = 0;
  for (const row of rows) {
    if (row.raw?.includes('\uFFFD')) {
      isSound ??= !firstInvalidChunk(text);
      if (!isSound) row.problem = NOT_UTF8;
    }
    characters += row.raw?.length ?? 0;
    if (batch.push(row) < BATCH_ROWS && characters < BATCH_CHARACTERS) continue;
    yield batch;
    [batch, characters] = [[], 0];
    await setImmediate();
  }
  yield batch;
}

function* documentRows(text: Bytes, readDocument: DocumentReader): Generator<Row> {
  const cursor = new JsonCursor('', 1, text);
  while (cursor.peek()) yield* readDocument(cursor);
}

function* lineRows(text: Bytes, readDocument: DocumentReader): Generator<Row> {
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
    for (const raw of lines) yield* rowsOfLine(raw, ++line, readDocument);
  }
}

function rowsOfLine(raw: string, line: number, readDocument: DocumentReader): Row[] {
  const cursor = new JsonCursor(raw, line);
  if (!cursor.peek()) return [{ number: line, line, raw, cells: [] }];
  try {
    const rows = cursor.peek() === '{' && [...readDocument(cursor)];
    if (rows && !cursor.peek()) return rows;
  } catch (error) {
    if (!(error instanceof JsonSyntaxError)) throw error;
  }
  return [{ number: line, line, raw, cells: [raw], problem: 'it is not a valid JSON object' }];
}

/** For an erasure: the values outside the records, such as those of a cart with no products. */
function* valuesAside(
  text: Bytes,
  path: string[],
  byLine: boolean,
  { matcher }: ReadContext,
): Generator<Row> {
  const walk = new RecordWalk(path, matcher, {
    record: (cursor) => void cursor.skipValue(),
    *other(cursor) {
      for (const [, value] of cursor.scalars())
        yield { number: 0, line: cursor.line, cells: [value] };
    },
  });
  let number = 0;
  for (const row of (byLine ? lineRows : documentRows)(text, (cursor) => walk.document(cursor)))
    yield { ...row, number: ++number };
}

const ownFields = new WeakMap<Enclosing, string[]>();

/** For an erasure: the fields of the records that enclose a row, as JSON. */
function fieldsOf(enclosing: readonly Enclosing[]): string | undefined {
  const fields = enclosing.flatMap((record) => {
    let own = ownFields.get(record);
    if (own) return own;
    own = [];
    ownFields.set(record, own);
    const cursor = record.start.fork();
    if (cursor.peek() !== '{' || record.next === EACH) return own;
    cursor.open();
    for (let index = 0; cursor.hasMember('}', index === 0); index++) {
      const key = cursor.key();
      if (isKey(key, record.next ?? '') || cursor.peek() === '[') cursor.skipValue();
      else
        for (const [name, value] of cursor.scalars(key))
          own.push(JSON.stringify({ [name]: value }));
    }
    return own;
  });
  return fields.length ? `[${fields}]` : undefined;
}
