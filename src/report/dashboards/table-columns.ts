import type { Column } from '../../duckdb/session.ts';
import { any, ident, type Sql, sql } from '../../duckdb/sql.ts';
import type { Grain } from '../../periods.ts';
import { type ColumnKind, columnKindOf } from '../../pipeline/dashboards/column-kind.ts';
import { listOf, type Where } from '../../pipeline/dashboards/options.ts';
import type { Key } from './data-set-plan.ts';

/** The columns of a widget's table, as a dashboard sees them. */
export class TableColumns {
  constructor(private readonly columns: readonly Column[]) {}

  kind(name: string): ColumnKind {
    return columnKindOf(this.type(name));
  }

  /** The number of decimal places of an exact column. */
  scale(name: string): number {
    return Number(/(\d+)\)$/.exec(this.type(name))?.[1] ?? 0);
  }

  isWhole(name: string): boolean {
    return this.kind(name) === 'exact' && this.scale(name) === 0;
  }

  /**
   * What a column is grouped and filtered by: a date or timestamp's period, or any other column
   * itself.
   */
  value(name: string, grain: Grain = 'day'): Sql {
    if (this.kind(name) !== 'date') return ident(name);
    if (grain !== 'day') return sql`date_trunc(${grain}, ${ident(name)})::DATE`;
    return this.type(name) === 'DATE' ? ident(name) : sql`${ident(name)}::DATE`;
  }

  /** The same, in a type that compares with a literal: a list or a UUID becomes text. */
  comparable(name: string, grain?: Grain): Sql {
    const isOther = this.kind(name) === 'text' && this.type(name) !== 'VARCHAR';
    return isOther ? sql`${ident(name)}::VARCHAR` : this.value(name, grain);
  }

  key(name: string, grain?: Grain): Key {
    return {
      column: name,
      value: this.value(name, grain),
      leavesAs: this.kind(name) === 'date' ? 'date' : 'text',
    };
  }

  conditions(where: Where | undefined): Sql[] {
    return Object.entries(where ?? {}).map(([name, values]) => {
      const value = this.comparable(name);
      return any(
        listOf(values).map((wanted) =>
          wanted === null ? sql`${value} IS NULL` : sql`${value} = ${wanted}`,
        ),
      );
    });
  }

  private type(name: string): string {
    const column = this.columns.find((candidate) => candidate.name === name);
    if (!column) throw new Error(`A dashboard names the column ${name}, which its table lacks.`);
    return column.type;
  }
}
