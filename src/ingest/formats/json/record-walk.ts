// Follows the source's `records` through a document, to each record. In `carts.*.products`, a `*`
// stands for each element of an array or member of an object; before a key it may be left out for
// an array. The document, and each object that a `*` stands for, enclose the records within them.
import { type HeaderMatcher, headerKey, RECORD_KEY } from '../../read/headers.ts';
import type { Row } from '../format.ts';
import type { JsonCursor } from './json-cursor.ts';
import type { Enclosing } from './json-fields.ts';

export const EACH = '*';

/** What to give for each record, and for each value that the path passes by. Both consume it. */
export interface Visitor {
  record(cursor: JsonCursor, key: string | undefined, enclosing: Enclosing[]): Row | undefined;
  other?(cursor: JsonCursor): Iterable<Row>;
}

export class RecordWalk {
  /** Whether the path has led anywhere, if only to an empty array. */
  found = false;
  private readonly enclosing: Enclosing[] = [];

  constructor(
    private readonly path: readonly string[],
    private readonly matcher: HeaderMatcher,
    private readonly visitor: Visitor,
  ) {}

  *document(cursor: JsonCursor): Generator<Row> {
    const [first, second] = this.path;
    // JSON lines may be addressed as the array that they stand for.
    const isElement = first === EACH && second && hasMember(cursor, (key) => isKey(key, second));
    yield* this.walk(cursor, isElement ? 1 : 0, {});
  }

  /** `step` counts the steps of the path taken so far. `as` is given if the value may enclose. */
  private *walk(cursor: JsonCursor, step: number, as?: { key?: string }): Generator<Row> {
    const first = cursor.peek();
    const wanted = this.path[step];
    if (first !== '[' && first !== '{') {
      this.found ||= first === 'n' && wanted === undefined;
      return yield* this.pass(cursor);
    }
    this.found ||= wanted === undefined;
    // Converters from XML write a list of one as that one object.
    const isLastStep = wanted === EACH && step + 1 === this.path.length;
    if ((wanted === undefined || isLastStep) && this.isRecord(cursor)) {
      this.found = true;
      const row = this.visitor.record(cursor, undefined, this.enclosing);
      if (row) yield row;
      return;
    }
    const encloses = as && (first === '{' || as.key !== undefined);
    if (encloses) this.enclosing.push({ start: cursor.fork(), key: as.key, next: wanted });
    cursor.open();
    let index = 0;
    for (; cursor.hasMember(first === '[' ? ']' : '}', index === 0); index++) {
      const key = first === '{' ? cursor.key() : undefined;
      if (wanted === undefined || (isLastStep && cursor.peek() !== '[')) {
        this.found = true;
        const row = this.visitor.record(cursor, key, this.enclosing);
        if (row) yield row;
      } else if (wanted === EACH) yield* this.walk(cursor, step + 1, { key });
      else if (key === undefined && !/^\d+$/.test(wanted)) yield* this.walk(cursor, step, {});
      else if (isKey(key ?? String(index), wanted))
        yield* this.walk(cursor, step + 1, key === undefined ? {} : undefined);
      else yield* this.pass(cursor);
    }
    this.found ||= !index && (first === '[' || wanted === EACH);
    if (encloses) this.enclosing.pop();
  }

  /** Whether an object has a declared field itself, rather than records under its keys. */
  private isRecord(cursor: JsonCursor): boolean {
    const isDeclared = (key: string): boolean => this.matcher.columnsFor(key, true).length > 0;
    return (
      !isDeclared(RECORD_KEY) && hasMember(cursor, (key, first) => first !== '{' && isDeclared(key))
    );
  }

  private pass(cursor: JsonCursor): Iterable<Row> {
    if (this.visitor.other) return this.visitor.other(cursor);
    cursor.skipValue();
    return [];
  }
}

export function isKey(key: string, wanted: string): boolean {
  return key === wanted || headerKey(key) === headerKey(wanted);
}

const MOST_KEYS = 1000;

/** Tests the first keys of an object, each with the first character of its value. */
function hasMember(start: JsonCursor, test: (key: string, first: string) => boolean): boolean {
  if (start.peek() !== '{') return false;
  const cursor = start.fork();
  cursor.open();
  for (let index = 0; index < MOST_KEYS && cursor.hasMember('}', index === 0); index++) {
    if (test(cursor.key(), cursor.peek())) return true;
    cursor.skipValue();
  }
  return false;
}
