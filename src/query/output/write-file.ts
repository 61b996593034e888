import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { ident, sql } from '../../duckdb/sql.ts';
import type { ExportFormat } from '../../pipeline/declare/declaration.ts';
import type { Result } from '../result.ts';
import { csvText } from './csv.ts';

/** Writes a result to a path in scratch. `title` names a workbook's sheet. */
export async function writeFile(
  result: Result,
  format: ExportFormat,
  path: string,
  title: string,
): Promise<void> {
  if (format === 'csv')
    return pipeline(csvText(result, { forSpreadsheet: true }), createWriteStream(path));
  if (format === 'xlsx') return (await import('./xlsx.ts')).writeXlsx(result, path, title);
  // A sum of integers has 128 bits, which DuckDB would write as a double.
  const columns = result.columns.map(
    ({ name, type, value }) =>
      sql`${/^U?HUGEINT$/.test(type) ? sql`${value}::DECIMAL(38,0)` : value} AS ${ident(name)}`,
  );
  await result.session.run(
    sql`COPY (${result.select(columns)} ORDER BY result.rowid) TO ${path} (FORMAT parquet)`,
  );
}
