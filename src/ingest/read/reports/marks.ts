import * as z from 'zod';

/** What a row of a report is, if it is no data. */
export const NotData = z.enum(['total', 'note', 'table']);
export type NotData = z.infer<typeof NotData>;

/** The reasons that quarantine gives. */
export const REASONS: Record<NotData, string> = {
  total: 'it is a total of other rows',
  note: 'it is a note below the table',
  table: 'it belongs to a second table, with another header',
};

/** Runs of rows that are no data, in order. */
export const Marks = z.array(z.object({ first: z.int(), last: z.int(), verdict: NotData }));
export type Marks = z.infer<typeof Marks>;

/** The first run that reaches this row or lies after it. */
export function markFrom(marks: Marks, row: number): Marks[number] | undefined {
  return marks[countWhile(marks, ({ last }) => last < row)];
}

/** How many items at the start of a list pass a test that no later one passes. */
export function countWhile<T>(items: readonly T[], test: (item: T) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (test(items[middle] as T)) low = middle + 1;
    else high = middle;
  }
  return low;
}
