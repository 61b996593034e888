import { ident, type Sql, sql, tableIdent } from '../../duckdb/sql.ts';

/** Something that a data set is grouped by. */
export interface Key {
  /** The table's column that it comes from. */
  column: string;
  value: Sql;
  /**
   * How it is written in the data set. Text is exact for every type. A date stays a date, since
   * turning each row's into text takes a third of the time. What is only counted needs no more than
   * a number in place of each value.
   */
  leavesAs: 'text' | 'date' | 'ordinal';
}

/**
 * A table grouped by some keys, with the partial aggregates from which the page can finish any of
 * its widgets.
 */
export class DataSetPlan {
  readonly keys: readonly Key[];
  private readonly aggregates: Sql[] = [];

  constructor(
    readonly table: string,
    private readonly condition: Sql,
    keys: readonly Key[],
  ) {
    const distinct = new Map(keys.map((key) => [identityOf(key), key]));
    this.keys = [...distinct].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, key]) => key);
  }

  /** Plans with the same identity have the same rows, so one serves for all. */
  get identity(): string {
    return JSON.stringify([this.table, this.condition.text, this.keys.map(identityOf)]);
  }

  get source(): Sql {
    return sql`FROM ${tableIdent(this.table)} WHERE ${this.condition}`;
  }

  keyField(key: Key): string {
    return `key${this.keys.findIndex((candidate) => identityOf(candidate) === identityOf(key))}`;
  }

  /** Adds the aggregate, unless it is there already. */
  aggregateField(aggregate: Sql): string {
    const index = this.aggregates.findIndex(({ text }) => text === aggregate.text);
    return `number${index < 0 ? this.aggregates.push(aggregate) - 1 : index}`;
  }

  query(limit: number): Sql {
    const key = (index: number): Sql => ident(`key${index}`);
    const number = (index: number): Sql => ident(`number${index}`);
    const grouped = [
      ...this.keys.map(({ value }, index) => sql`${value} AS ${key(index)}`),
      ...this.aggregates.map((aggregate, index) => sql`${aggregate} AS ${number(index)}`),
    ];
    const shipped = [
      ...this.keys.map(
        ({ leavesAs }, index) => sql`${leaving(key(index), leavesAs)} AS ${key(index)}`,
      ),
      ...this.aggregates.map((_, index) => number(index)),
    ];
    const groups = this.keys.length
      ? this.keys.map((_, index) => index + 1)
      : sql`() HAVING count(*) > 0`;
    return sql`SELECT ${shipped}
      FROM (SELECT ${grouped} ${this.source} GROUP BY ${groups} LIMIT ${limit})`;
  }
}

function leaving(key: Sql, as: Key['leavesAs']): Sql {
  if (as === 'ordinal')
    return sql`CASE WHEN ${key} IS NOT NULL THEN dense_rank() OVER (ORDER BY ${key}) END::INTEGER`;
  return as === 'date' ? key : sql`${key}::VARCHAR`;
}

function identityOf({ value, leavesAs }: Key): string {
  return `${leavesAs} ${value.text}`;
}
