import { ident, type Sql, sql, tableIdent } from '../duckdb/sql.ts';

/** Something that a data set is grouped by. */
export interface Key {
  /** The table's column that it comes from. */
  column: string;
  value: Sql;
  /** It is only counted, so the page gets a number in place of each value. */
  ordinal: boolean;
}

/** A table grouped by some keys, with the partial aggregates from which the page can finish any of its widgets. */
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

  /** Keys leave as text, which is exact for every type, or as ordinals. */
  query(limit: number): Sql {
    const key = (index: number): Sql => ident(`key${index}`);
    const number = (index: number): Sql => ident(`number${index}`);
    const grouped = [
      ...this.keys.map(({ value }, index) => sql`${value} AS ${key(index)}`),
      ...this.aggregates.map((aggregate, index) => sql`${aggregate} AS ${number(index)}`),
    ];
    const shipped = [
      ...this.keys.map(({ ordinal }, index) =>
        ordinal
          ? sql`CASE WHEN ${key(index)} IS NOT NULL THEN dense_rank() OVER (ORDER BY ${key(index)}) END::INTEGER AS ${key(index)}`
          : sql`${key(index)}::VARCHAR AS ${key(index)}`,
      ),
      ...this.aggregates.map((_, index) => number(index)),
    ];
    const groups = this.keys.length ? this.keys.map((_, index) => index + 1) : sql`() HAVING count(*) > 0`;
    return sql`SELECT ${shipped}
      FROM (SELECT ${grouped} ${this.source} GROUP BY ${groups} LIMIT ${limit})`;
  }
}

function identityOf({ value, ordinal }: Key): string {
  return `${ordinal ? 'ordinal' : 'text'} ${value.text}`;
}
