import { appendFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { filePath, ident, type Sql, sql } from '../../duckdb/sql.ts';
import { scratchPath } from '../formats/bytes.ts';
import type { Lineage } from './lineage.ts';

const BUFFERED_CHARACTERS = 2 ** 18;

/** Rows on their way from JavaScript to DuckDB, as a CSV in scratch. */
export class StagedRows {
  readonly lineages = new Map<Lineage, number>();
  bytes = 0;
  private readonly path: string;
  private buffered = '';
  private longest = 0;

  constructor(
    scratch: string,
    private readonly columns: readonly string[],
  ) {
    this.path = scratchPath(scratch);
  }

  /** `cells` has a comma before each cell. */
  add(lineage: Lineage, row: number, cells: string): void {
    let index = this.lineages.get(lineage);
    if (index === undefined) {
      index = this.lineages.size;
      this.lineages.set(lineage, index);
    }
    this.buffered += `${index},${row}${cells}\n`;
    this.longest = Math.max(this.longest, cells.length);
    if (this.buffered.length > BUFFERED_CHARACTERS) this.flush();
  }

  /** The rows, with `lineage`, `row` and the columns as text. */
  relation(): Sql {
    this.flush();
    const columns = this.columns.map((name) => sql`${ident(name)}: 'VARCHAR'`);
    // A character takes up to three bytes.
    const lineBytes = Math.max(this.longest * 3 + 64, 2 ** 16);
    return sql`read_csv(${filePath(this.path)}, columns = {lineage: 'INTEGER', "row": 'BIGINT', ${columns}},
      auto_detect = false, header = false, delim = ',', quote = '"', escape = '"', new_line = '\\n', parallel = false,
      compression = 'none', hive_partitioning = false, max_line_size = ${lineBytes}, buffer_size = ${Math.max(lineBytes * 2, 2 ** 21)})`;
  }

  remove(): Promise<void> {
    return rm(this.path, { force: true });
  }

  private flush(): void {
    appendFileSync(this.path, this.buffered);
    this.bytes += this.buffered.length;
    this.buffered = '';
  }
}

export function quoted(text: string): string {
  return `"${text.includes('"') ? text.replaceAll('"', '""') : text}"`;
}
