// `fillDown`: a report names a group only on its first row, and the rows below take that value.
//
// It is applied to a table's cells before anything else sees them. So an erasure finds a person in
// the rows that only inherit their name, and its copy keeps what the erased rows handed down.
import { type Cell, isBlank } from '../cells/cell.ts';
import type { ReadContext, Row, Table } from '../formats/format.ts';
import { rawOf, skipTest } from './row-classifier.ts';

type Context = Pick<ReadContext, 'read' | 'matcher'>;

export function filledDown(table: Table, context: Context): Table {
  // An erasure's copy was filled when it was made, and now lacks rows that handed values down.
  if (table.frozen || !context.matcher.columns.some(({ fillDown }) => fillDown)) return table;
  return { ...table, rows: () => filledRows(table, context) };
}

async function* filledRows(table: Table, { read, matcher }: Context): AsyncGenerator<Row[]> {
  const isSkipped = skipTest(table, read);
  const above = new Map<number, Cell>();
  let [width, columns]: [number, (readonly number[])[]] = [0, []];
  const fill = (row: Row): Row => {
    if (isSkipped(row)) return row;
    // A broken row may have begun a new group, so nothing is handed down past it.
    if (row.problem) {
      above.clear();
      return row;
    }
    const cells = row.cells.slice();
    for (const [index, places] of columns.entries()) {
      const own = places.find((place) => !isBlank(cells[place]));
      const inherited = above.get(index);
      if (own !== undefined) above.set(index, cells[own] as Cell);
      else if (inherited !== undefined)
        cells[places.find((place) => place in cells) ?? places[0] ?? 0] = inherited;
    }
    return { ...row, raw: rawOf(row), cells, written: row.cells };
  };
  for await (const rows of table.rows()) {
    // JSON gains headers as it goes.
    if (width !== table.headers.length) {
      width = table.headers.length;
      columns = matcher
        .places(table.headers, table.keyed)
        .map((places, index) => (matcher.columns[index]?.fillDown ? places : []));
    }
    yield rows.map(fill);
  }
}
