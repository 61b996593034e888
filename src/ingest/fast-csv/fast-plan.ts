// The fast CSV path lets DuckDB load the records that need no judgement. DuckDB's casts round and
// guess, so it may see only cells on which it agrees with `ColumnCaster`:
//
//   sample.ts          learns from a few records how each column is written, which gives a plan
//   record-pattern.ts  turns the plan into one regular expression that a whole record must match
//   record-router.ts   copies matching records to a segment, and gives the rest to `TableLoader`
//   cast-query.ts      turns the same plan into the SQL that reads a segment
//
// number-forms.ts and moment-forms.ts each hold a pattern beside the SQL that it makes safe. A
// pattern may always match less, which only makes a file slower to read.
import type { Choice } from '../cells/evidence.ts';
import type { CsvBody } from '../formats/csv/csv-body.ts';
import type { ExtraColumn } from '../read/table-columns.ts';

/** How one column's cells are expected to be written. */
export interface ColumnForm {
  /** Of its cell in a record; none if the file lacks the column. */
  place?: number;
  /** The decimal mark, if DuckDB may rely on one. */
  mark?: Choice;
  /** Set where numbers may be grouped: their leading currency symbol, or '' for none. */
  symbol?: string;
  /** The layouts of its dates. */
  formats: string[];
  /** The first year that may lie too far ahead to be written with two digits. */
  doubtfulYear?: number;
  /** The words, such as NULL, that stand for no value in a typed column. */
  nullWords: string[];
}

/** What a table's ordinary records look like. Files with the same plan share a statement. */
export interface FastPlan extends Pick<CsvBody, 'delimiter' | 'headers' | 'kinds'> {
  lineEnd: string;
  /** The header's, or one more where the records close with a delimiter. */
  width: number;
  forms: ColumnForm[];
  extras: ExtraColumn[];
  /** As the table's loader has it. */
  headerSign?: string;
}

/** A longer record is left to JavaScript, so that DuckDB's buffers can be small. */
export const FAST_RECORD_BYTES = 2 ** 18;
