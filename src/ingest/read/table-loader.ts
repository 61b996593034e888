import type { FileAccounting } from '../../lake/tables/manifest.ts';
import { skipRowsPattern } from '../../pipeline/declare/source.ts';
import type { BronzeWriter } from '../bronze/bronze-writer.ts';
import type { Lineage } from '../bronze/lineage.ts';
import { type Cell, textOf } from '../cells/cell.ts';
import { type ColumnCaster, castersFor, Misfit } from '../cells/column-caster.ts';
import type { Conventions } from '../cells/conventions.ts';
import { isReport, pointIsCustomIn, type Row, type Table } from '../formats/format.ts';
import { Rejection, shown } from '../rejection.ts';
import { isNote, isTotalsRow } from './footer.ts';
import { distinctNames, type HeaderMatcher, type Places, repeatedColumn } from './headers.ts';
import { folded, RowClassifier, rawOf } from './row-classifier.ts';
import type { TableReport } from './specs.ts';

export interface ExtraColumn {
  place: number;
  name: string;
}

/** Takes one table's rows, whatever its format: matches the headers, casts, quarantines, and keeps the account. */
export class TableLoader {
  readonly casters: ColumnCaster[];
  readonly skipRows?: RegExp;
  /** Complete after `end`. */
  readonly report: TableReport;
  /** For each declared column, where its cell is. Only JSON may spell one field in several ways. */
  places: Places = [];
  /** Where no type would refuse a second header: the first declared column's header, by which one is noticed. */
  headerSign?: string;
  private extras: ExtraColumn[] = [];
  private width = 0;
  private readonly classifier: RowClassifier;
  private readonly counts: FileAccounting = {
    read: 0,
    loaded: 0,
    quarantined: 0,
    skipped: 0,
    nulled: 0,
    missingColumns: [],
    extraColumns: [],
  };
  private readonly filledExtras = new Set<number>();

  constructor(
    readonly table: Table,
    readonly lineage: Lineage,
    private readonly matcher: HeaderMatcher,
    private readonly writer: Pick<BronzeWriter, 'target' | 'load' | 'refuse'>,
    conventions?: Conventions,
  ) {
    const { source } = writer.target;
    const { read } = source;
    const facts = { ...lineage.file, ...table, pointIsCustom: pointIsCustomIn(table) };
    this.casters = castersFor(source, facts, conventions);
    this.report = {
      place: lineage.place,
      accounting: this.counts,
      evidence: [],
      erased: table.erased,
    };
    this.skipRows = skipRowsPattern(read);
    this.classifier = new RowClassifier(table, this.skipRows, {
      take: (row) => this.take(row),
      skip: () => this.counts.skipped++,
    });
    this.matchHeaders(table.headers.length);
    if (!table.keyed) this.checkHeaders();
  }

  /** The undeclared columns that go to `_extra`. */
  get keptExtras(): ExtraColumn[] {
    return this.writer.target.source.read.extra === 'keep' ? this.extras : [];
  }

  /** Whether the row may turn out not to be data, so that its cells are no evidence. */
  mayPassOver(row: Row): boolean {
    return this.classifier.isSkipped(row) || isTotalsRow(row.cells) || isNote(row.cells);
  }

  add(row: Row): void {
    this.counts.read++;
    this.classifier.add(row);
  }

  /** Counts rows that DuckDB loaded by itself. */
  addLoaded(rows: number): void {
    this.counts.read += rows;
    this.counts.loaded += rows;
  }

  /** Once every row has been added. */
  end(): void {
    const { table, counts } = this;
    this.classifier.end((table.csv?.firstRow ?? 1) + counts.read - 1);
    const hasHeaders = !table.keyed || table.headers.length > 0;
    if (table.keyed && hasHeaders) this.checkHeaders();
    const missing = this.casters.filter((_, index) => hasHeaders && !this.places[index]?.length);
    // The nameless column after a closing delimiter is not worth a mention.
    const isReal = (place: number): boolean =>
      Boolean(table.headers[place]?.trim()) ||
      (table.csv ? place < this.width - 1 : this.filledExtras.has(place));
    counts.missingColumns = missing.map(({ column }) => column.name);
    counts.extraColumns = this.extras.filter(({ place }) => isReal(place)).map(({ name }) => name);
    this.report.evidence = this.casters
      .filter(({ hasEvidence }) => hasEvidence)
      .map(({ evidence }) => evidence);
  }

  private matchHeaders(width: number): void {
    const headers = Array.from({ length: width }, (_, place) => this.table.headers[place] ?? '');
    this.width = width;
    this.places = this.matcher.places(headers, this.table.keyed);
    const present = this.casters
      .filter((_, index) => this.places[index]?.length)
      .map(({ column }) => column);
    const takesWords = present.every(
      ({ type, required, onInvalid }) => type === 'text' || (onInvalid === 'null' && !required),
    );
    const [first] = this.places.flat();
    this.headerSign =
      takesWords && isReport(this.table) ? folded(headers[first ?? -1] ?? '') : undefined;
    const taken = new Set(this.places.flat());
    this.extras = distinctNames(headers).flatMap((name, place) =>
      taken.has(place) ? [] : { place, name },
    );
  }

  private checkHeaders(): void {
    const { headers, keyed } = this.table;
    const mismatch = this.matcher.mismatch(headers, keyed);
    if (mismatch) throw mismatch;
    if (!keyed)
      for (const [index, places] of this.places.entries()) this.checkSingle(index, places);
  }

  private checkSingle(index: number, places: readonly number[]): void {
    if (places.length < 2) return;
    const headers = places.map((place) => this.table.headers[place] ?? '');
    throw repeatedColumn(this.casters[index]?.column.name ?? '', headers);
  }

  private cellFor(index: number, cells: readonly Cell[]): Cell {
    let places = this.places[index] ?? [];
    if (places.length > 1) {
      places = places.filter((place) => cells[place] !== undefined);
      this.checkSingle(index, places);
    }
    return places.length ? (cells[places[0] ?? 0] ?? '') : '';
  }

  private take(row: Row): void {
    const { cells } = row;
    // JSON gains headers as it goes, and a sheet may have cells to the right of its last header.
    const width = this.table.csv
      ? this.width
      : Math.max(this.table.headers.length, row.problem ? 0 : cells.length);
    if (width > this.width) this.matchHeaders(width);
    if (row.problem) {
      this.refuse(row, [row.problem], row.isFooter ? null : this.casters.map(() => null));
      return;
    }
    const reasons: string[] = [];
    let nulled = 0;
    const values = this.casters.map((caster, index) => {
      const cell = this.cellFor(index, cells);
      const value = caster.cast(cell);
      if (typeof value === 'string') return value;
      const { name, required, onInvalid } = caster.column;
      if (!(value instanceof Misfit)) {
        if (required) reasons.push(`${name}: is required, but empty`);
      } else if (onInvalid === 'null' && !required) nulled++;
      else
        reasons.push(
          `${name}: ${this.mayQuote(cell) ? `${shown(textOf(cell))} ` : ''}${value.reason}`,
        );
      return null;
    });
    if (reasons.length) {
      this.refuse(row, reasons, values);
      return;
    }
    if (this.headerSign && cells.some((cell) => folded(textOf(cell)) === this.headerSign))
      this.checkNotHeader(row);
    this.counts.loaded++;
    this.counts.nulled += nulled;
    this.writer.load(this.lineage, row.number, values, this.extraOf(cells));
  }

  private extraOf(cells: readonly Cell[]): string | null {
    const keep = this.writer.target.source.read.extra === 'keep';
    let members = '';
    for (const { place, name } of this.extras) {
      const cell = cells[place];
      if (!cell) continue;
      if (!this.table.csv) this.filledExtras.add(place);
      if (!keep) continue;
      const isJson = typeof cell === 'object' && cell.kind === 'json';
      members += `,${JSON.stringify(name)}:${isJson ? cell.text : jsonString(textOf(cell))}`;
    }
    return members ? `{${members.slice(1)}}` : null;
  }

  /** The rows below a second header with its columns in other places might fit, and would be misread. */
  private checkNotHeader({ cells, line }: Row): void {
    const present = this.places.filter((places) => places.length).length;
    // Most bad rows are cleared at a glance.
    const words = cells.filter((cell) => typeof cell === 'string' && /\p{L}/u.test(cell)).length;
    if (words < Math.max(2, present) || this.matcher.score(cells) < Math.max(2, present)) return;
    if (String(this.matcher.places(cells.map(textOf), false)) === String(this.places)) return;
    throw new Rejection(
      `line ${line} is a second header, with other columns than the first. Send each table as a file or sheet of its own.`,
    );
  }

  private refuse(
    row: Row,
    reasons: readonly string[],
    values: readonly (string | null)[] | null,
  ): void {
    if (!this.table.keyed) this.checkNotHeader(row);
    this.counts.quarantined++;
    this.report.firstBad ??= { line: row.line, reason: reasons.join('; ') };
    this.writer.refuse(this.lineage, row.number, row.line, this.quotationOf(row), reasons, values);
  }

  /** What `_raw` holds. Where undeclared cells are hidden, that is the declared ones, as JSON. */
  private quotationOf(row: Row): string | null {
    if (!this.writer.target.source.read.hideUndeclared) return rawOf(row);
    // In a row that could not be cut into cells, no text is known to be a declared column's.
    if (row.problem) return null;
    const members = this.casters.flatMap(({ column }, index) => {
      const cell = this.cellFor(index, row.cells);
      return cell && this.mayQuote(cell) ? [[column.name, textOf(cell)]] : [];
    });
    return JSON.stringify(Object.fromEntries(members));
  }

  /** Between two stray quotes, a cell swallows the end of its line and the start of a later one. */
  private mayQuote(cell: Cell): boolean {
    return !this.writer.target.source.read.hideUndeclared || !/[\r\n]/.test(textOf(cell));
  }
}

/** As DuckDB writes it, with capitals in its escapes. */
function jsonString(text: string): string {
  const json = JSON.stringify(text);
  if (!json.includes('\\u00')) return json;
  return json.replace(/\\(?:u(00..)|.)/g, (sequence, code) =>
    code ? `\\u${code.toUpperCase()}` : sequence,
  );
}
