import { type Cell, isBlank, textOf } from '../cells/cell.ts';
import { ColumnCaster, type DeclaredColumn } from '../cells/column-caster.ts';
import type { Conventions } from '../cells/conventions.ts';
import type { Choice } from '../cells/evidence.ts';
import type { Row, Table } from '../formats/format.ts';
import { dotted, type HeaderMatcher, headerKey, NESTING } from '../read/headers.ts';
import { rawOf } from '../read/row-classifier.ts';
import type { Subject } from './subject.ts';

/** Where the subject's column is in a table, and how a cell there is compared with the value. */
interface Field {
  place: number;
  holdsValue(cell: Cell): boolean;
}

/** Tells which of a table's rows are the subject's. */
export class RecordMatcher {
  private readonly key: string;
  private readonly declared: readonly number[];
  private readonly fields: Field[] = [];
  /** Where the column is one of the two that `unpivot` fills: the fields that it is made from. */
  private readonly unpivoted: Field[] = [];
  private width = 0;

  /** Without a column's convention, a cell matches if it does under either. */
  constructor(
    private readonly subject: Subject,
    private readonly table: Table,
    private readonly matcher: HeaderMatcher,
    private readonly conventions: Conventions = {},
  ) {
    this.key = headerKey(subject.column);
    this.declared = matcher.columnsFor(subject.column, false);
  }

  /** Whether the table has shown the column so far. */
  get hasColumn(): boolean {
    // JSON gains headers as it goes.
    for (; this.width < this.table.headers.length; this.width++) {
      this.fields.push(...this.fieldAt(this.width));
      this.unpivoted.push(...this.unpivotedAt(this.width));
    }
    return this.fields.length + this.unpivoted.length > 0;
  }

  /** The places of the subject's cells, in a row whose other cells give other people's rows. */
  cellsIn({ cells, problem }: Row): number[] {
    if (problem || !this.hasColumn) return [];
    return this.unpivoted.flatMap(({ place, holdsValue }) =>
      holdsValue(cells[place] ?? '') ? place : [],
    );
  }

  matches(row: Row): boolean {
    const { subject, matcher } = this;
    const { cells } = row;
    const { hasColumn } = this;
    if (this.fields.some(({ place, holdsValue }) => holdsValue(cells[place] ?? ''))) return true;
    // Notes that travel with the data quote people in running text.
    if (this.table.isAside && subject.isDistinctive) return subject.isQuotedIn(rawOf(row));
    // A file that should have the column may have it under a header that nobody declared.
    const isExpected = this.declared.length > 0 || !matcher.columns.length;
    if (row.problem) return (hasColumn || isExpected) && this.matchesBroken(row);
    if (!subject.isDistinctive) return false;
    if (!hasColumn && isExpected && cells.some((cell) => subject.is(textOf(cell)))) return true;
    if (row.enclosing && this.isNestedIn(row.enclosing)) return true;
    return cells.some(
      (cell) => typeof cell === 'object' && cell.kind === 'json' && this.isNestedIn(cell.text),
    );
  }

  /** A row that could not be cut into the header's cells. */
  private matchesBroken(row: Row): boolean {
    if (this.subject.isDistinctive || row.cells.length === 1)
      return this.subject.isQuotedIn(rawOf(row));
    // A delimiter too many or too few moves the cells after it.
    const shift = row.cells.length - this.width;
    return this.fields.some(({ place, holdsValue }) => holdsValue(row.cells[place + shift] ?? ''));
  }

  private isNestedIn(json: string): boolean {
    if (!this.subject.isQuotedIn(json)) return false;
    const holds = (node: unknown, key: string): boolean => {
      if (Array.isArray(node)) return node.some((item) => holds(item, key));
      if (node && typeof node === 'object')
        return Object.entries(node).some(([name, item]) => holds(item, name));
      return headerKey(key) === this.key && this.subject.is(String(node));
    };
    try {
      return holds(JSON.parse(json), '');
    } catch {
      // NaN, which some writers of JSON allow.
      return true;
    }
  }

  private fieldAt(place: number): Field[] {
    const { subject, matcher, table } = this;
    const header = table.headers[place] ?? '';
    const index = matcher
      .columnsFor(header, table.keyed)
      .find((found) => this.declared.includes(found));
    const column = matcher.columns[index ?? -1];
    // For id=42, neither a nested product.id nor ../id is the column.
    const names = [
      ...(header.startsWith(NESTING) ? [] : [dotted(header)]),
      ...(subject.isDistinctive ? header.split(NESTING).slice(-1) : []),
    ];
    if (!column && !names.some((name) => headerKey(name) === this.key)) return [];
    const asText = (cell: Cell): boolean => subject.is(textOf(cell));
    return [
      {
        place,
        holdsValue: column && column.type !== 'text' ? this.asTyped(column, asText) : asText,
      },
    ];
  }

  private unpivotedAt(place: number): Field[] {
    const { subject, matcher, table } = this;
    const header = table.headers[place] ?? '';
    const [name, value] = [matcher.unpivot.name, matcher.unpivot.value].map(
      (index) => matcher.columns[index],
    );
    const column = [name, value].find((one) => one && headerKey(one.name) === this.key);
    if (!column || !header.trim() || matcher.columnsFor(header, table.keyed).length) return [];
    const asText = (cell: Cell): boolean => subject.is(textOf(cell));
    const holdsValue = column.type === 'text' ? asText : this.asTyped(column, asText);
    if (column === value) return [{ place, holdsValue }];
    const isTheirs = holdsValue(header);
    return [{ place, holdsValue: (cell) => isTheirs && !isBlank(cell) }];
  }

  /** Compares values as the table has them, so that 0042 is 42, and 03/04/1990 is 1990-04-03. */
  private asTyped(column: DeclaredColumn, asText: Field['holdsValue']): Field['holdsValue'] {
    const casterOf = (declared: DeclaredColumn, choice: Choice): ColumnCaster =>
      new ColumnCaster(
        declared,
        { nulls: new Set(), assumed: {}, pointIsCustom: true },
        { choice },
      );
    const wanted = casterOf({ ...column, round: false, format: undefined }, 0).cast(
      this.subject.value,
    );
    if (typeof wanted !== 'string') return asText;
    const known = this.conventions[column.name]?.choice;
    const casters = (known === undefined ? ([0, 1] as const) : [known]).map((choice) =>
      casterOf(column, choice),
    );
    return (cell) =>
      casters.some((caster) => {
        const value = caster.cast(cell);
        return typeof value === 'string' ? value === wanted : asText(cell);
      });
  }
}
