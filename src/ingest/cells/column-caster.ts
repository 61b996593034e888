import type { CompiledSource } from '../../pipeline/declare/source.ts';
import { decimalOf } from '../../pipeline/declare/value-type.ts';
import {
  type Cell,
  isNullWord,
  parseBoolean,
  type Readings,
  type TypedCell,
  textOf,
} from './cell.ts';
import { type Convention, type Conventions, declaredChoice } from './conventions.ts';
import {
  type Choice,
  type Evidence,
  noEvidence,
  observe,
  type Setting,
  settingFor,
  widenSpans,
} from './evidence.ts';
import { MIDNIGHT, type Moment, momentOfNumber, parseMoment, timestampText } from './moments.ts';
import {
  type ExactNumber,
  fitsInteger,
  parseBareNumber,
  parseNumber,
  plainText,
  rounded,
  wholeDigits,
  withoutNoise,
} from './numbers.ts';

export type DeclaredColumn = CompiledSource['columns'][number];

/** Why a cell does not fit its column. It completes a sentence that starts with the cell. */
export class Misfit {
  constructor(readonly reason: string) {}
}

export interface CastRules {
  nulls: ReadonlySet<string>;
  /** Shared by a table's columns. Where the source sets none, the first cell to need it does. */
  assumed: Partial<Record<Setting, Choice>>;
  /** Whether the dialect is one that goes with decimal points: commas between cells, or JSON. */
  pointIsCustom: boolean;
}

const NOT_A_NUMBER = new Misfit('is not a number');
const NOT_A_DATE = new Misfit('is not a valid date');
const REMEMBERED_MOMENTS = 20_000;

/**
 * A caster for each declared column of one table. `frozen` comes from an erasure's copy: the erased
 * record may have been the evidence, so the copy is read as the original was, unless the source has
 * since set the option.
 */
export function castersFor(
  { columns, read }: CompiledSource,
  { pointIsCustom, frozen }: { pointIsCustom: boolean; frozen?: Conventions },
  conventions: Conventions = {},
): ColumnCaster[] {
  const declared = {
    dates: declaredChoice(read, 'dates'),
    decimalMark: declaredChoice(read, 'decimalMark'),
  };
  const nulls = new Set(read.nulls.map((word) => word.trim()));
  const rules = { nulls, assumed: declared, pointIsCustom };
  const known = new Map(Object.entries({ ...conventions, ...frozen }));
  return columns.map((column) => {
    const convention = known.get(column.name);
    const choice = declared[settingFor(column.type)] ?? convention?.choice;
    return new ColumnCaster(column, rules, convention && { ...convention, choice });
  });
}

/** Casts the cells of one column exactly, and gathers their evidence of its convention. */
export class ColumnCaster {
  readonly evidence: Evidence;
  private readonly decimal: ReturnType<typeof decimalOf>;
  private readonly moments = new Map<string, Readings<Moment>>();

  constructor(
    readonly column: DeclaredColumn,
    readonly rules: CastRules,
    /** The convention, once the whole file has been seen. */
    private readonly convention?: Convention,
  ) {
    this.decimal = decimalOf(column.type);
    this.evidence = noEvidence(column.name, settingFor(column.type));
  }

  /** The convention by which cells are read, if there is one yet. */
  get choice(): Choice | undefined {
    return this.convention?.choice ?? this.rules.assumed[this.evidence.setting];
  }

  /** Whether its cells have anything to say on a convention that is still open. */
  get hasEvidence(): boolean {
    return !this.convention && this.evidence.used.length > 0;
  }

  get hasConventions(): boolean {
    return this.column.type !== 'text' && this.column.type !== 'boolean';
  }

  /** Whether the source's `nulls` list the cell. */
  isNull(text: string): boolean {
    const { nulls } = this.rules;
    if (!nulls.size) return false;
    if (this.column.type !== 'text') return nulls.has(text.trim());
    let [start, end] = [0, text.length];
    while (text[start] === ' ') start++;
    while (text[end - 1] === ' ') end--;
    return nulls.has(text.slice(start, end));
  }

  /** Takes the evidence of a cell that may be cast again, or by DuckDB. */
  castSample(text: string): void {
    this.cast(text);
    if (this.choice !== undefined) this.notePartial(this.choice);
  }

  /** Says that DuckDB reads some of the column's cells, by this convention. */
  notePartial(choice: Choice): void {
    for (const choices of [this.evidence.partial, this.evidence.used])
      if (!choices.includes(choice)) choices.push(choice);
  }

  /** The value in a form that DuckDB casts without loss, or null. */
  cast(cell: Cell): string | null | Misfit {
    const written = textOf(cell);
    if (written === '' || this.isNull(written)) return null;
    if (typeof cell === 'object' && cell.kind === 'error')
      return new Misfit('is an error in the workbook');
    if (this.column.type === 'text') return written;
    const text = written.trim();
    if (text === '' || isNullWord(text)) return null;
    const typed = typeof cell === 'object' ? cell : undefined;
    if (this.column.type === 'boolean') {
      return (
        parseBoolean(text.replace(/^([01])\.0+$/, '$1'))?.toString() ??
        new Misfit('is not true or false')
      );
    }
    return this.evidence.setting === 'dates'
      ? this.castMoment(text, typed)
      : this.castNumber(text, typed);
  }

  private castNumber(text: string, typed: TypedCell | undefined): string | Misfit {
    if (typed) {
      const value = typed.kind === 'number' ? parseBareNumber(text) : undefined;
      return value ? this.fit(value) : NOT_A_NUMBER;
    }
    const readings = parseNumber(text);
    if (readings[0] && readings[1] && readings[0] !== readings[1]) {
      this.evidence.customary &&= this.rules.pointIsCustom && this.plainlyHasPoint(text);
    }
    const value = this.choose(text, readings);
    if (value) return this.fit(value);
    if (!readings[0] && !readings[1]) return NOT_A_NUMBER;
    return new Misfit(`is not a number with the file's decimal ${this.choice ? 'comma' : 'point'}`);
  }

  /** Among commas, 1.234 is a fraction, unless it is 1.000 for an integer; 1,234 is whole, unless three decimals fit. */
  private plainlyHasPoint(text: string): boolean {
    if (text.includes('.')) return this.column.type !== 'integer' || !text.includes('.000');
    return this.column.type !== 'double' && (this.decimal?.scale ?? 0) < 3;
  }

  private fit(value: ExactNumber): string | Misfit {
    const { type, percent, round } = this.column;
    if (value.percent && !percent) return new Misfit('is a percentage, which needs percent: true');
    if (type === 'double') {
      const text = `${value.negative ? '-' : ''}${value.digits || 0}e${value.exponent}`;
      const double = Math.abs(Number(text));
      return double < Infinity && (double > 0 || !value.digits)
        ? text
        : new Misfit('is out of range for a double');
    }
    const scale = this.decimal?.scale ?? 0;
    let fitted = value;
    if (-value.exponent > scale) fitted = withoutNoise(value);
    if (-fitted.exponent > scale) {
      if (!round)
        return new Misfit(
          this.decimal ? `has more decimals than ${type} holds` : 'is not a whole number',
        );
      fitted = rounded(value, scale);
    }
    const fits = this.decimal
      ? wholeDigits(fitted) <= this.decimal.precision - scale
      : fitsInteger(fitted);
    return fits
      ? plainText(fitted)
      : new Misfit(`is too large for ${this.decimal ? type : 'a 64-bit integer'}`);
  }

  private castMoment(text: string, typed: TypedCell | undefined): string | Misfit {
    const readings = this.readMoment(text, typed?.kind === 'number' && typed.from1904);
    const [dayFirst, monthFirst] = readings;
    if (dayFirst && monthFirst && dayFirst !== monthFirst)
      widenSpans(this.evidence, [dayFirst.date, monthFirst.date]);
    const moment = this.choose(text, readings);
    if (!moment) {
      return dayFirst || monthFirst
        ? new Misfit(`is not a date written ${this.choice ? 'month' : 'day'} first`)
        : NOT_A_DATE;
    }
    if (this.column.type === 'timestamp') return timestampText(moment);
    return moment.time === MIDNIGHT
      ? moment.date
      : new Misfit('has a time of day, which a date cannot hold');
  }

  private readMoment(text: string, from1904 = false): Readings<Moment> {
    const counted = momentOfNumber(text, from1904);
    if (counted) return [counted, counted];
    let readings = this.moments.get(text);
    if (!readings) {
      if (this.moments.size >= REMEMBERED_MOMENTS) this.moments.clear();
      readings = parseMoment(text);
      this.moments.set(text, readings);
    }
    return readings;
  }

  private choose<T extends object>(text: string, readings: Readings<T>): T | undefined {
    if (readings[0] === readings[1]) return readings[0];
    const proven = observe(this.evidence, text, readings);
    const choice = this.choice ?? proven ?? 0;
    this.rules.assumed[this.evidence.setting] ??= choice;
    if (!this.evidence.used.includes(choice)) this.evidence.used.push(choice);
    return readings[choice];
  }
}
