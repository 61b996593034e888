import * as z from 'zod';
import type { TypedCell } from '../../cells/cell.ts';
import type { Bytes } from '../bytes.ts';

const CsvDialect = z.object({
  /** Empty in a file of one column. */
  delimiter: z.string(),
  /** It makes a quote, the delimiter or another backslash after it part of the cell. */
  escape: z.literal('\\').optional(),
});
export type CsvDialect = z.infer<typeof CsvDialect>;

export const CsvLayout = CsvDialect.extend({ headers: z.array(z.string()) });
export type CsvLayout = z.infer<typeof CsvLayout>;

/** Whole records in UTF-8: all those after a header, or a range of them. */
export interface CsvBody extends CsvLayout {
  bytes: Bytes;
  firstLine: number;
  firstRow: number;
  /** Where the text was written from a typed file: the kind of each column. */
  kinds?: (TypedCell['kind'] | undefined)[];
}
