/** Runs of neighbouring items, each of size `limit` at most, unless it is a single item. */
export function batches<T>(items: readonly T[], sizeOf: (item: T) => number, limit: number): T[][] {
  const result: T[][] = [];
  let room = 0;
  for (const item of items) {
    if (!result.length || sizeOf(item) > room) {
      result.push([]);
      room = limit;
    }
    result.at(-1)?.push(item);
    room -= sizeOf(item);
  }
  return result;
}
