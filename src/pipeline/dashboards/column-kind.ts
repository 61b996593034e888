/** What a dashboard can do with a column: add it up, put it on a time axis, or only group by it. */
export type ColumnKind = 'exact' | 'float' | 'date' | 'boolean' | 'text';

export function columnKindOf(type: string): ColumnKind {
  if (/^(U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|DECIMAL\(\d+, ?\d+\))$/.test(type)) return 'exact';
  if (/^(FLOAT|DOUBLE)$/.test(type)) return 'float';
  if (/^(DATE|TIMESTAMP[A-Z_ ]*)$/.test(type)) return 'date';
  return type === 'BOOLEAN' ? 'boolean' : 'text';
}
