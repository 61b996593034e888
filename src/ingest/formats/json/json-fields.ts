import type { Cell } from '../../cells/cell.ts';
import { LIMITS } from '../../limits.ts';
import { dotted, type HeaderMatcher, NESTING, RECORD_KEY } from '../../read/headers.ts';
import { Rejection, shown } from '../../rejection.ts';
import type { Row } from '../format.ts';
import type { JsonCursor } from './json-cursor.ts';

interface Field {
  header: string;
  declared: boolean;
  /** A declared path leads further in. */
  entered: boolean;
  place?: number;
  children: Map<string, Field>;
}

/** Lays JSON records out as rows. A nested object gives a column for each field; an array stays one cell. */
export class JsonFields {
  private readonly root: Field = {
    header: '',
    declared: false,
    entered: true,
    children: new Map(),
  };
  private fields = 0;
  private cells: Cell[] = [];
  private problem?: string;
  /** Where the records are arrays: the first of them. */
  private names?: string[];

  constructor(
    private readonly matcher: HeaderMatcher,
    private readonly headers: string[],
  ) {}

  /** Reads the record at the cursor. The header of a table of arrays gives no row. */
  read(cursor: JsonCursor, number: number, key?: string): Row | undefined {
    const first = cursor.peek();
    const { line } = cursor;
    const isHeader =
      first === '[' &&
      key === undefined &&
      number === 1 &&
      !this.names &&
      !this.matcher.columnsFor('0', true).length;
    this.cells = [];
    this.problem = undefined;
    if (key !== undefined) this.set(this.child(this.root, RECORD_KEY), key);
    const raw = cursor.capture(() => {
      if (isHeader) this.readNames(cursor);
      else if (first === '{' || first === '[') this.readMembers(cursor, this.root);
      else this.readValue(cursor, this.child(this.root, 'value'));
    });
    return isHeader ? undefined : { number, line, cells: this.cells, raw, problem: this.problem };
  }

  private readNames(cursor: JsonCursor): void {
    this.names = [];
    cursor.open();
    while (cursor.hasMember(']', !this.names.length)) {
      this.names.push(
        cursor.peek() === '"' ? cursor.string() : cursor.capture(() => cursor.skipValue()),
      );
    }
  }

  private readMembers(cursor: JsonCursor, parent: Field): void {
    const isArray = cursor.peek() === '[';
    const names = isArray && parent === this.root ? this.names : undefined;
    cursor.open();
    let index = 0;
    for (; cursor.hasMember(isArray ? ']' : '}', index === 0); index++) {
      this.readValue(
        cursor,
        this.child(parent, isArray ? (names?.[index] ?? String(index)) : cursor.key()),
      );
    }
    if (names && index !== names.length)
      this.problem = `it has ${index} values where the header has ${names.length}`;
  }

  private readValue(cursor: JsonCursor, field: Field): void {
    const first = cursor.peek();
    if (first === '"') this.set(field, cursor.string());
    else if (first === '{' || first === '[') {
      const enter = field.entered || (first === '{' && !field.declared);
      const text = cursor.capture(() =>
        enter ? this.readMembers(cursor, field) : cursor.skipValue(),
      );
      if (field.declared || !enter) this.set(field, { kind: 'json', text: compact(text) });
    } else {
      const text = cursor.scalar();
      if (text === 'null' || text === 'NaN') this.set(field, '');
      else this.set(field, text === 'true' || text === 'false' ? text : { kind: 'number', text });
    }
  }

  private set(field: Field, cell: Cell): void {
    field.place ??= this.headers.push(field.header) - 1;
    if (this.cells[field.place] !== undefined)
      this.problem = `it has the key ${shown(dotted(field.header))} twice`;
    this.cells[field.place] = cell;
  }

  private child(parent: Field, key: string): Field {
    let field = parent.children.get(key);
    if (!field) {
      if (++this.fields > LIMITS.columns) {
        throw new Rejection(
          `its records have more than ${LIMITS.columns.toLocaleString('en')} different keys, the limit for columns. ` +
            "If the keys are data, point the source's records at their object.",
        );
      }
      const header = parent === this.root ? key : parent.header + NESTING + key;
      const declared = this.matcher.columnsFor(header, true).length > 0;
      field = { header, declared, entered: this.matcher.reachesInto(header), children: new Map() };
      parent.children.set(key, field);
    }
    return field;
  }
}

/** Without the spaces between tokens, so that indenting a file changes no cell. */
function compact(json: string): string {
  return /\s/.test(json) ? json.replace(/("[^"\\]*(?:\\.[^"\\]*)*")|\s+/g, '$1') : json;
}
