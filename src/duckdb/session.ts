import {
  type DuckDBConnection,
  type DuckDBMaterializedResult,
  type Json,
  JsonDuckDBValueConverter,
} from '@duckdb/node-api';
import { messageOf } from '../errors.ts';
import { type Sql, sql } from './sql.ts';

export interface Column {
  name: string;
  /** DuckDB's name for it, such as `DECIMAL(12,2)`. */
  type: string;
}

/** Decimals, 64-bit integers, dates and timestamps come as text, so that nothing is rounded. */
export type Row = Record<string, Json>;

const DISK_FULL = /no space left on device|quota exceeded|not enough space on the disk/i;
const HIDDEN_REASON = "DuckDB's message is hidden, since it may quote a sensitive value.";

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
  /** The names, without their folders, of the Parquet files that the message speaks of. */
  readonly parquetFiles: string[];
  /** Of DuckDB's message, only the kind is left. */
  readonly isHidden: boolean = false;

  /** `statements` are all that the session has run, if it hides values. */
  constructor(cause: unknown, statements?: readonly string[]) {
    super(messageOf(cause));
    this.kind = /([A-Z][A-Za-z ]*?) Error:/.exec(this.message)?.[1] ?? 'Unknown';
    if (this.mayPass && DISK_FULL.test(this.message)) this.code = 'ENOSPC';
    this.parquetFiles = this.reason.match(/[\w-]+\.parquet\b/g) ?? [];
    if (!statements || !this.mayQuoteValue(statements)) return;
    this.isHidden = true;
    this.message = `${this.kind} Error: ${HIDDEN_REASON}`;
    this.stack = this.message;
  }

  /** Whether another try may go well. Any other error comes again with the same SQL and rows. */
  get mayPass(): boolean {
    return /^(IO|HTTP|Connection|Network|INTERRUPT|Interrupt|Unknown)$/.test(this.kind);
  }

  /** DuckDB stops spilling before the disk is full, and calls that a lack of memory. */
  get hasFilledScratch(): boolean {
    return this.kind === 'Out of Memory' && this.message.includes('max_temp_directory_size');
  }

  /** The message without its excerpt, which shows SQL that Crisol has built around the user's. */
  get reason(): string {
    return this.message.replace(/\n+LINE \d+:.*$/s, '').replace(/^Failed to [a-z ]+: /, '');
  }

  /** The name, without its schema, of a table that does not exist. */
  get missingTable(): string | undefined {
    return /Table with name "?(.+?)"? does not exist/.exec(this.message)?.[1];
  }

  /**
   * Almost any function quotes the argument that it fails on, in a form of its own, so no part of
   * a message is safe. The exception is a text that the SQL itself gives to `error()`.
   */
  private mayQuoteValue(statements: readonly string[]): boolean {
    if (this.mayPass || this.kind === 'Out of Memory') return false;
    const call = sql`error(${this.reason.replace(/^Invalid Input Error: /, '')})`.text;
    return !statements.some((statement) => statement.includes(call));
  }
}

/** One connection, with its own schemas, macros and variables. It runs one statement at a time. */
export class Session {
  /** What it has run since it began to hide values. */
  private statements?: string[];

  constructor(
    private readonly connection: DuckDBConnection,
    /** To be called before a statement over rows of this many columns. */
    readonly makeRoomFor: (columns: number) => Promise<void> = async () => {},
  ) {}

  /** From now on, no error quotes a value. */
  hideValues(): void {
    this.statements ??= [];
  }

  /** Runs one statement or several. */
  async run(statements: Sql): Promise<void> {
    await this.attempt(statements);
  }

  async rows<T = Row>(query: Sql): Promise<T[]> {
    const result = await this.attempt(query);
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

  private async attempt({ text }: Sql): Promise<DuckDBMaterializedResult> {
    this.statements?.push(text);
    try {
      return await this.connection.run(text);
    } catch (error) {
      throw new SqlError(error, this.statements);
    }
  }
}
