// A program writes most of its records alike: the same keys, in the same order, with the same
// spacing. A pattern made from one record reads such others several times faster than the cursor
// can. It takes only what the cursor would read in the same way, and leaves it the rest.
import type { Cell } from '../../cells/cell.ts';
import type { JsonCursor } from './json-cursor.ts';

const SCALAR = String.raw`-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null`;
const VALUE = String.raw`(?:"([^"\\\x00-\x1f]*)"|(${SCALAR}))`;
/** A key, a value, or a character between them. */
const TOKEN = /("(?:[^"\\]|\\.)*"\s*:)|("(?:[^"\\]|\\.)*"|[\w.+-]+)|./gs;
const LONGEST_RECORD = 8192;
const MOST_VALUES = 200;

export class RecordShape {
  private constructor(
    private readonly pattern: RegExp,
    private readonly places: readonly number[],
    private readonly lineBreaks: number,
  ) {}

  /** `places` has the place of each of the record's values, in order. */
  static of(record: string, places: readonly number[]): RecordShape | undefined {
    if (record.length > LONGEST_RECORD || places.length > MOST_VALUES) return undefined;
    const source = record.replace(TOKEN, (token, _key, value) =>
      value ? VALUE : token.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'),
    );
    return new RecordShape(new RegExp(source, 'y'), places, record.split('\n').length - 1);
  }

  /** Puts the values into `cells` and gives the record's text, if it has this shape. */
  read(cursor: JsonCursor, cells: Cell[]): string | undefined {
    const match = cursor.match(this.pattern, this.lineBreaks);
    if (!match) return undefined;
    let group = 1;
    for (const place of this.places) {
      cells[place] = match[group] ?? scalarCell(match[group + 1] as string);
      group += 2;
    }
    return match[0];
  }
}

export function scalarCell(text: string): Cell {
  if (text === 'null' || text === 'NaN') return '';
  return text === 'true' || text === 'false' ? text : { kind: 'number', text };
}
