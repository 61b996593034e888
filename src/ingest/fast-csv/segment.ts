import { closeSync, openSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { type Sql, sql } from '../../duckdb/sql.ts';
import { rowsIn } from '../../lake/tables/manifest.ts';
import type { BronzeWriter } from '../bronze/bronze-writer.ts';
import { type Lineage, perLineage } from '../bronze/lineage.ts';
import { scratchPath } from '../formats/bytes.ts';
import { castQuery } from './cast-query.ts';
import type { FastPlan } from './fast-plan.ts';

/**
 * Records from the `first` on belong to this lineage, and their row numbers are theirs plus
 * `shift`.
 */
interface Span {
  lineage: Lineage;
  first: number;
  shift: number;
}

/** A gap of more rows than this starts a new span; a shorter one is filled with blank records. */
const MOST_BLANKS = 4096;
const BUFFER_BYTES = 2 ** 16;

/** Plain records with one plan, copied to a file in scratch for one statement to read. */
export class Segment {
  bytes = 0;
  private readonly path: string;
  private file?: number;
  private readonly spans: Span[] = [];
  private readonly blank: string;
  private readonly buffer = Buffer.allocUnsafeSlow(BUFFER_BYTES);
  private buffered = 0;
  private records = 0;
  private rows = 0;

  constructor(
    private readonly plan: FastPlan,
    private readonly writer: BronzeWriter,
  ) {
    this.path = scratchPath(writer.scratch);
    this.file = openSync(this.path, 'w');
    this.blank = plan.delimiter.repeat(plan.width - 1) + plan.lineEnd;
    // Read as the header, so that a byte order mark in the first record stays what it is.
    this.write(Buffer.from(this.blank));
  }

  /** Adds a run of `rows` plain records. */
  add(lineage: Lineage, firstRow: number, rows: number, run: Buffer): void {
    const span = this.spans.at(-1);
    const gap = span?.lineage === lineage ? firstRow - span.shift - this.records - 1 : Infinity;
    if (gap > MOST_BLANKS)
      this.spans.push({ lineage, first: this.records + 1, shift: firstRow - this.records - 1 });
    else if (gap) {
      this.write(Buffer.from(this.blank.repeat(gap)));
      this.records += gap;
    }
    this.write(run);
    this.records += rows;
    this.rows += rows;
  }

  async load(): Promise<void> {
    this.flush();
    this.close();
    const { spans } = this;
    const { relation, values } = castQuery(
      this.path,
      this.plan,
      this.records > this.rows,
      this.writer,
    );
    const shifts = spans.map(({ shift }) => String(shift));
    const files = await this.writer.writeLoaded(
      spans.map(({ lineage }) => lineage),
      values,
      sql`(SELECT *, n + ${perLineage(shifts, 'BIGINT')} AS "row" FROM (SELECT *, ${spanOf(spans)} AS lineage FROM ${relation}))`,
    );
    await rm(this.path);
    if (rowsIn(files) !== this.rows)
      throw new Error(`DuckDB read ${rowsIn(files)} of ${this.rows} plain records.`);
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
  }

  private write(bytes: Buffer): void {
    this.bytes += bytes.length;
    if (this.buffered + bytes.length > BUFFER_BYTES) this.flush(bytes);
    else this.buffered += bytes.copy(this.buffer, this.buffered);
  }

  private flush(more?: Buffer): void {
    if (this.file === undefined) throw new Error('The segment is closed.');
    if (this.buffered) writeFileSync(this.file, this.buffer.subarray(0, this.buffered));
    if (more) writeFileSync(this.file, more);
    this.buffered = 0;
  }
}

/** The index of the span that the record `n` lies in, by bisection. */
function spanOf(spans: readonly Span[], from = 0, to = spans.length): Sql {
  if (to - from === 1) return sql`${from}`;
  const middle = (from + to) >> 1;
  return sql`CASE WHEN n < ${spans[middle]?.first ?? 0} THEN ${spanOf(spans, from, middle)} ELSE ${spanOf(spans, middle, to)} END`;
}
