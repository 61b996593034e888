import { type DuckDBConnection, type Json, JsonDuckDBValueConverter } from '@duckdb/node-api';
import { messageOf } from '../errors.ts';
import type { Sql } from './sql.ts';

export interface Column {
  name: string;
  /** DuckDB's name for it, such as `DECIMAL(12,2)`. */
  type: string;
}

/** Decimals, 64-bit integers, dates and timestamps come as text, so that nothing is rounded. */
export type Row = Record<string, Json>;

const DISK_FULL = /no space left on device|quota exceeded|not enough space on the disk/i;

/**
 * What DuckDB refused. Its Node binding gives only text, so this is the one place that reads the
 * wording of a message; callers decide by these fields.
 */
export class SqlError extends Error {
  override readonly name: string = 'SqlError';
  /** The start of the message: `Binder`, `Conversion`, `Out of Memory`, `IO`… */
  readonly kind: string;
  /** As Node's own errors have it, when the disk is full. */
  readonly code?: 'ENOSPC';

  constructor(cause: unknown) {
    super(messageOf(cause), { cause });
    this.kind = /([A-Z][A-Za-z ]*?) Error:/.exec(this.message)?.[1] ?? 'Unknown';
    if (this.mayPass && DISK_FULL.test(this.message)) this.code = 'ENOSPC';
  }

  /** Whether another try may go well. Any other error comes again with the same SQL and rows. */
  get mayPass(): boolean {
    return /^(IO|HTTP|Connection|Network|INTERRUPT|Interrupt|Unknown)$/.test(this.kind);
  }

  /** The message without its excerpt, which shows SQL that Crisol has built around the user's. */
  get reason(): string {
    return this.message.replace(/\n+LINE \d+:.*$/s, '').replace(/^Failed to [a-z ]+: /, '');
  }

  /** The name, without its schema, of a table that does not exist. */
  get missingTable(): string | undefined {
    return /Table with name "?(.+?)"? does not exist/.exec(this.message)?.[1];
  }

  /** The names, without their folders, of the Parquet files that the message speaks of. */
  get parquetFiles(): string[] {
    return this.reason.match(/[\w-]+\.parquet\b/g) ?? [];
  }
}

/** One connection, with its own schemas, macros and variables. It runs one statement at a time. */
export class Session {
  constructor(
    private readonly connection: DuckDBConnection,
    /** To be called before a statement over rows of this many columns. */
    readonly makeRoomFor: (columns: number) => Promise<void> = async () => {},
  ) {}

  /** Runs one statement or several. */
  async run(statements: Sql): Promise<void> {
    await attempt(this.connection.run(statements.text));
  }

  async rows<T = Row>(query: Sql): Promise<T[]> {
    const result = await attempt(this.connection.run(query.text));
    const names = result.deduplicatedColumnNames();
    // The result is whole by now. Fetching its chunks would wait for a pool thread each time, and
    // on busy cores for long.
    return Array.from({ length: result.chunkCount }, (_, index) => result.getChunk(index))
      .flatMap((chunk) => chunk.convertRows(JsonDuckDBValueConverter))
      .map((values) => Object.fromEntries(names.map((name, index) => [name, values[index]])) as T);
  }

  /** The one row of an aggregate. */
  async row<T = Row>(query: Sql): Promise<T> {
    const [row] = await this.rows<T>(query);
    if (row === undefined) throw new Error(`No row came from: ${query.text}`);
    return row;
  }

  /**
   * The first cell as a number: a count, or the rows that a `CREATE TABLE … AS`, `INSERT` or `COPY`
   * wrote.
   */
  async count(query: Sql): Promise<number> {
    return Number(Object.values(await this.row(query))[0] ?? 0);
  }
}

async function attempt<T>(work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    throw new SqlError(error);
  }
}
