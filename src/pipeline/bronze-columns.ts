import type { Column } from '../duckdb/session.ts';
import type { CompiledSource } from './declare/source.ts';
import { sqlTypeOf } from './declare/value-type.ts';

export const REASONS: Column = { name: '_reasons', type: 'VARCHAR[]' };

/** The columns of `bronze.<source>` and of its `_versions`. */
export function bronzeColumns(source: CompiledSource): Column[] {
  return [
    ...source.columns.map(({ name, type }) => ({ name, type: sqlTypeOf(type) })),
    ...lineageColumns(source),
    ...(source.read.extra === 'keep' ? [{ name: '_extra', type: 'VARCHAR' }] : []),
  ];
}

/** The columns of `quarantine.bronze_<source>`. */
export function bronzeQuarantineColumns(source: CompiledSource): Column[] {
  return [
    ...lineageColumns(source),
    { name: '_line', type: 'BIGINT' },
    { name: '_raw', type: 'VARCHAR' },
    REASONS,
  ];
}

function lineageColumns(source: CompiledSource): Column[] {
  return [
    { name: '_file', type: 'VARCHAR' },
    { name: '_sheet', type: 'VARCHAR' },
    { name: '_row', type: 'BIGINT' },
    { name: '_file_date', type: 'DATE' },
    ...source.parts.map((part) => ({ name: `_${part}`, type: 'VARCHAR' })),
    { name: '_ingested_at', type: 'TIMESTAMP' },
    { name: '_order', type: 'BIGINT' },
  ];
}
