import type { Choice } from '../cells/evidence.ts';
import type { CsvBody } from '../formats/csv/csv-body.ts';
import type { ExtraColumn } from '../read/table-loader.ts';

/** How one column's cells are expected to be written. A cell that is written otherwise is only slower. */
export interface Spelling {
  /** Of its cell in a record; none if the file lacks the column. */
  place?: number;
  /** The decimal mark, if DuckDB may rely on one. */
  mark?: Choice;
  dress?: string;
  /** Of dates. */
  formats: string[];
  /** The words, such as NULL, that stand for no value in a typed column. */
  nullWords: string[];
}

/** What a plain record of a table looks like. Stretches of different files with the same plan share a statement. */
export interface FastPlan extends Pick<CsvBody, 'delimiter' | 'headers' | 'kinds'> {
  lineEnd: string;
  /** The header's, or one more where the records close with a delimiter. */
  width: number;
  spellings: Spelling[];
  extras: ExtraColumn[];
  /** As the table's loader has it. */
  headerSign?: string;
}

/** A longer record is left to JavaScript, so that DuckDB's buffers can be small. */
export const FAST_RECORD_BYTES = 2 ** 18;
