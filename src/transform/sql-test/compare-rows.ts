import { isDeepStrictEqual } from 'node:util';
import type { Column, Row, Session } from '../../duckdb/session.ts';
import { sql, tableIdent } from '../../duckdb/sql.ts';
import type { TestRows } from '../../pipeline/declare/sql-test.ts';
import { typedRows } from './typed-rows.ts';

export interface RowDifference {
  table: string;
  /** Those that the test names, or all of them where it names none. */
  columns: string[];
  /** Expected and not found, each with the columns that it names. */
  missing: Row[];
  /** Found and not expected. */
  unexpected: Row[];
}

/** Sums of doubles change in their last digits with the order of the rows. */
const TOLERANCE = { relative: 1e-9, absolute: 1e-12 };

/** How a table of the session differs from the rows expected of it, if it does. */
export async function compareRows(
  session: Session,
  { name: table, columns }: { name: string; columns: readonly Column[] },
  written: TestRows,
  where: string,
): Promise<RowDifference | undefined> {
  const typed = await session.rows(await typedRows(session, columns, written, where));
  const expected = written.map((row, index) => pick(typed[index] ?? {}, Object.keys(row)));
  const found = await session.rows(sql`FROM ${tableIdent(table)} ORDER BY ALL`);

  const inexact = new Set(
    columns.filter(({ type }) => type === 'DOUBLE' || type === 'FLOAT').map(({ name }) => name),
  );
  const partners = pairUp(expected, found, (wanted, row) =>
    Object.entries(wanted).every(
      ([name, value]) =>
        isDeepStrictEqual(value, row[name]) || (inexact.has(name) && isClose(value, row[name])),
    ),
  );
  const paired = new Set(partners.values());
  const missing = expected.filter((row) => !paired.has(row));
  const unexpected = found.filter((row) => !partners.has(row));
  if (!missing.length && !unexpected.length) return undefined;

  const named = [...new Set(written.flatMap((row) => Object.keys(row)))];
  const shown = named.length ? named : columns.map(({ name }) => name);
  return { table, columns: shown, missing, unexpected: unexpected.map((row) => pick(row, shown)) };
}

/**
 * Gives as many found rows as can be an expected row of their own. One that names few columns gives
 * way to another.
 */
function pairUp(
  expected: Row[],
  found: Row[],
  matches: (wanted: Row, row: Row) => boolean,
): Map<Row, Row> {
  const partners = new Map<Row, Row>();
  const place = (wanted: Row, tried: Set<Row>): boolean =>
    found.some((row) => {
      if (tried.has(row) || !matches(wanted, row)) return false;
      tried.add(row);
      const holder = partners.get(row);
      if (holder && !place(holder, tried)) return false;
      partners.set(row, wanted);
      return true;
    });
  for (const wanted of expected) place(wanted, new Set());
  return partners;
}

function isClose(wanted: unknown, found: unknown): boolean {
  if (typeof wanted !== 'number' || typeof found !== 'number') return false;
  return Math.abs(found - wanted) <= TOLERANCE.relative * Math.abs(wanted) + TOLERANCE.absolute;
}

function pick(row: Row, names: readonly string[]): Row {
  return Object.fromEntries(names.map((name) => [name, row[name] ?? null]));
}
