import type { Grain } from '../../../periods.ts';
import type { Sort } from '../data-table.ts';

/**
 * How the reader has set one widget, kept in the URL under its number. `grain.2=month&table.2=on&
 * sort.2=-3` shows the second widget by month, as a table, sorted down by its third column.
 */
export class WidgetSettings {
  constructor(
    private readonly query: URLSearchParams,
    private readonly number: number,
    private readonly remember: () => void,
  ) {}

  /** Any text, since links are edited by hand. */
  get grain(): string | null {
    return this.get('grain');
  }

  get asTable(): boolean {
    return this.get('table') !== null;
  }

  get sort(): Sort | undefined {
    const column = Number(this.get('sort'));
    return column ? { column: Math.abs(column) - 1, descending: column < 0 } : undefined;
  }

  showIn(grain: Grain): void {
    this.set('grain', grain);
  }

  switchTable(): void {
    this.set('table', this.asTable ? null : 'on');
  }

  sortBy({ column, descending }: Sort): void {
    this.set('sort', `${descending ? '-' : ''}${column + 1}`);
  }

  private get(name: string): string | null {
    return this.query.get(`${name}.${this.number}`);
  }

  private set(name: string, value: string | null): void {
    if (value === null) this.query.delete(`${name}.${this.number}`);
    else this.query.set(`${name}.${this.number}`, value);
    this.remember();
  }
}
