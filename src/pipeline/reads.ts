import type { Reads } from './compiled.ts';

export const NO_READS: Reads = { tables: {}, views: [], macros: [], params: [] };

/**
 * `order` has the views' names and the macros' statements, in an order in which they can be
 * created.
 */
export function mergeReads(all: readonly Reads[], order: readonly string[]): Reads {
  const tables: Reads['tables'] = {};
  for (const [name, columns] of all.flatMap((reads) => Object.entries(reads.tables))) {
    const before = tables[name];
    tables[name] =
      columns && before !== null ? [...new Set([...(before ?? []), ...columns])].sort() : null;
  }
  const ordered = (items: string[]): string[] => order.filter((item) => items.includes(item));
  return {
    tables,
    views: ordered(all.flatMap((reads) => reads.views)),
    macros: ordered(all.flatMap((reads) => reads.macros)),
    params: [...new Set(all.flatMap((reads) => reads.params))].sort(),
  };
}
