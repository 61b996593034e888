import * as z from 'zod';
import type { TypedCell } from '../../cells/cell.ts';
import type { Bytes } from '../bytes.ts';

export const CsvLayout = z.object({
  /** Empty in a file of one column. */
  delimiter: z.string(),
  headers: z.array(z.string()),
});
export type CsvLayout = z.infer<typeof CsvLayout>;

/** Whole records in UTF-8: all those after a header, or a range of them. */
export interface CsvBody extends CsvLayout {
  bytes: Bytes;
  firstLine: number;
  firstRow: number;
  /** Where the text was written from a typed file: the kind of each column. */
  kinds?: (TypedCell['kind'] | undefined)[];
}
