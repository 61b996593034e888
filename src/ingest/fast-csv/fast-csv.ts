import type { CompiledSource } from '../../pipeline/declare/source.ts';
import type { BronzeWriter } from '../bronze/bronze-writer.ts';
import type { CsvBody } from '../formats/csv/csv-body.ts';
import { scannersOver } from '../formats/csv/csv-records.ts';
import { LIMITS } from '../limits.ts';
import type { TableLoader } from '../read/table-loader.ts';
import type { FastPlan } from './fast-plan.ts';
import { recordPattern } from './record-pattern.ts';
import { GROUP_ROWS, RecordRouter, type Track } from './record-router.ts';
import { Segment } from './segment.ts';

/** V8 does not compile the pattern for a much wider record. */
const MOST_COLUMNS = 400;
const MOST_OPEN_SEGMENTS = 8;

/**
 * The fast path for delimited text. A regular expression picks out the plain records, whose every
 * cell is sure to load, and DuckDB reads, casts and writes those. Only the others, the odd records,
 * become rows in JavaScript and go through the table's `TableLoader`.
 */
export class FastCsv {
  private readonly tracks = new Map<string, Track>();
  private readonly open = new Map<string, Segment>();
  private readonly running = new Set<Promise<void>>();

  constructor(
    private readonly writer: BronzeWriter,
    private readonly segmentBytes: number,
    private readonly cores: number,
  ) {}

  static suits({ delimiter, headers }: CsvBody, { read, columns }: CompiledSource): boolean {
    const isReshaped =
      read.unpivot || Array.isArray(read.headerRow) || columns.some(({ fillDown }) => fillDown);
    const hasUsualWidth = headers.length > 1 && headers.length <= MOST_COLUMNS;
    return !isReshaped && hasUsualWidth && /^[\t,;|]$/.test(delimiter);
  }

  /** Reads a table, with pauses. Its plain rows are in bronze only after `finish`. */
  async *read(loader: TableLoader, body: CsvBody): AsyncGenerator<void> {
    const router = new RecordRouter(loader, body, (plan) => this.trackFor(plan));
    for await (const { scanner, offset } of scannersOver(body.bytes, body)) {
      router.route(scanner, offset);
      // If no record is plain, they may all fail, and the loader should find that out soon.
      if (!loader.report.accounting.loaded && router.row - body.firstRow >= LIMITS.leadingBadRows)
        yield* router.loadOdd();
      yield;
      for (const [key, { bytes }] of this.open) {
        if (bytes >= this.segmentBytes || this.open.size > MOST_OPEN_SEGMENTS)
          await this.launch(key);
      }
    }
    // Odd records wait until now, so that each is cast by a convention that any of them proves.
    yield* router.loadOdd();
  }

  /** Starts the last statements, and runs `meanwhile` beside them. */
  async finish(meanwhile: () => Promise<void>): Promise<void> {
    for (const key of this.open.keys()) await this.launch(key);
    await meanwhile();
    await Promise.all(this.running);
  }

  /** Also after a failure, so that no statement or open file outlives its scratch folder. */
  async close(): Promise<void> {
    for (const segment of this.open.values()) segment.close();
    await Promise.allSettled(this.running);
  }

  private trackFor(plan: FastPlan): Track {
    const key = JSON.stringify(plan);
    const known = this.tracks.get(key);
    if (known) return known;
    const segment = (): Segment => {
      const found = this.open.get(key) ?? new Segment(plan, this.writer);
      this.open.set(key, found);
      return found;
    };
    const { source } = this.writer.target;
    const pattern = recordPattern(plan, source);
    const inGroups = (one: RegExp): RegExp => new RegExp(`(?:${one.source}){${GROUP_ROWS}}`, 'y');
    let bare: RegExp | undefined;
    const bareGroupPattern = (): RegExp =>
      (bare ??= inGroups(recordPattern(plan, source, { quotes: false })));
    const track = { pattern, groupPattern: inGroups(pattern), bareGroupPattern, segment };
    this.tracks.set(key, track);
    return track;
  }

  /** A statement that numbers its rows uses one thread, so one runs for each core. */
  private async launch(key: string): Promise<void> {
    while (this.running.size >= this.cores) await Promise.race(this.running);
    const loading = this.open.get(key)?.load();
    this.open.delete(key);
    if (!loading) return;
    this.running.add(loading);
    // One that fails stays in the set, where the next wait finds it.
    loading.then(
      () => this.running.delete(loading),
      () => {},
    );
  }
}
