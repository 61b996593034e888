import * as z from 'zod';
import type { NumberColumn, Session } from '../../duckdb/session.ts';
import { ident, type Sql, sql } from '../../duckdb/sql.ts';
import { readDataFiles } from '../../lake/tables/data-files.ts';
import { integerBounds, type Manifest, rowsIn } from '../../lake/tables/manifest.ts';
import type { StoredRows } from '../../query/scope.ts';
import type { ObjectStore } from '../../storage/object-store.ts';
import { type Winners, winnersFromOrders } from './winners.ts';

/**
 * A key of whole numbers that lie so close together, as serial numbers do, that each possible one can have a place in
 * an array. That finds the latest rows in less time and memory than DuckDB's hash table.
 */
export const DenseKeys = z.object({
  /** By their names in the input. Each has `values` possible values, from `min` on. */
  key: z.array(z.object({ column: z.string(), min: z.int(), values: z.int() })),
  order: z.string(),
  rows: z.int(),
});
export type DenseKeys = z.infer<typeof DenseKeys>;

const MOST_PLACES_PER_ROW = 4;
/** A place is an INTEGER. */
const MOST_PLACES = 2 ** 31 - 1;
/** A row's place and `_order` stay in memory until Node collects the result that brought them. */
const [PLACE_BYTES, ROW_BYTES] = [8, 12];
/** Enough to keep DuckDB's threads busy while JavaScript works through the last statement's rows. */
const FILES_IN_STATEMENT = 16;

/** Judged from the files' statistics alone. */
export function denseKeysIn(
  input: Manifest,
  key: readonly string[],
  order: string,
): DenseKeys | undefined {
  const [orders, ...bounds] = integerBounds(input, [order, ...key]) ?? [];
  // An empty place holds 0.
  if (!orders || orders.min < 1) return undefined;
  const dense = {
    key: bounds.map(({ column, min, max }) => ({ column, min, values: max - min + 1 })),
    order,
    rows: rowsIn(input.files),
  };
  return placesOf(dense) <= Math.min(dense.rows * MOST_PLACES_PER_ROW, MOST_PLACES)
    ? dense
    : undefined;
}

/** What `winnersByPlace` needs outside DuckDB's limit. */
export function bytesFor(dense: DenseKeys): number {
  return placesOf(dense) * PLACE_BYTES + dense.rows * ROW_BYTES;
}

export async function winnersByPlace(
  session: Session,
  store: ObjectStore,
  { columns, objectKeys }: StoredRows,
  dense: DenseKeys,
): Promise<Winners> {
  const read = (from: number): Promise<Iterable<NumberColumn[]>> | undefined => {
    const some = objectKeys.slice(from, from + FILES_IN_STATEMENT);
    if (!some.length) return undefined;
    return session.numberChunks(
      sql`SELECT ${placeOf(dense)}::INTEGER, ${ident(dense.order)}::DOUBLE FROM (${readDataFiles(store, columns, some)})`,
    );
  };
  const latest = new Float64Array(placesOf(dense));
  let selected = 0;
  for (let from = 0, reading = read(from); reading; ) {
    const chunks = await reading;
    from += FILES_IN_STATEMENT;
    reading = read(from);
    for (const [places, orders] of chunks)
      if (places && orders) selected += raise(latest, places, orders);
  }
  if (selected !== dense.rows)
    throw new Error(`Of ${dense.rows} rows, ${selected} lie within their files' statistics.`);
  return winnersFromOrders(session, filledAscending(latest), selected);
}

function placesOf({ key }: DenseKeys): number {
  return key.reduce((places, { values }) => places * values, 1);
}

/** In DOUBLE, which holds every such key exactly and spares a check for overflow at each step. */
function placeOf({ key }: DenseKeys): Sql {
  return key.reduce(
    (place, { column, min, values }) =>
      sql`(${place} * ${values} + (${ident(column)}::DOUBLE - (${min})))`,
    sql`0`,
  );
}

/** Gives how many of the rows had a place. */
function raise(latest: Float64Array, places: NumberColumn, orders: NumberColumn): number {
  let placed = 0;
  for (let row = 0, rows = places.itemCount; row < rows; row++) {
    const place = places.getItem(row) ?? -1;
    const order = orders.getItem(row) ?? 0;
    const held = latest[place];
    if (held === undefined || order < 1) continue;
    if (order > held) latest[place] = order;
    placed++;
  }
  return placed;
}

/** In the array's own memory. */
function filledAscending(latest: Float64Array): Float64Array {
  let [filled, last, isAscending] = [0, 0, true];
  for (let place = 0; place < latest.length; place++) {
    const order = latest[place] as number;
    if (!order) continue;
    if (order < last) isAscending = false;
    latest[filled++] = last = order;
  }
  const orders = latest.subarray(0, filled);
  return isAscending ? orders : orders.sort();
}
